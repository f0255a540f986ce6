/*
 * Keeps messages in flight, on each peer's session in turn. An order is a number of milliseconds to run for,
 * and the answer is the number of echoes that matched their messages.
 */
#include "load.h"

#include <openssl/rand.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* One message in flight: the slot's number, a serial number and random bytes, so a stale echo cannot pass. */
struct slot {
  /* NULL once the slot is retired. */
  struct client *client;
  uint8_t message[MAX_MESSAGE];
};

static const struct protocol *protocol;
static struct echo_shape shape;
static struct client *clients;

static void send_next(struct slot *slot) {
  static uint64_t serial;
  slot->client = &clients[++serial % shape.peers];
  memcpy(slot->message + 1, &serial, sizeof serial);
  protocol->send(slot->client, slot->message, shape.size);
}

/* Returns the slot whose echo `client` has next. */
static struct slot *receive_next(struct slot *slots, struct client *client) {
  uint8_t echo[MAX_DATAGRAM];
  require(protocol->receive(client, echo) == (size_t)shape.size && echo[0] < shape.in_flight &&
              slots[echo[0]].client == client && memcmp(echo, slots[echo[0]].message, shape.size) == 0,
          "an echo differs from its message");
  return &slots[echo[0]];
}

/* Returns with nothing in flight, so that all the server's work belongs to counted echoes. */
static long echo_until(double deadline) {
  struct slot slots[MAX_IN_FLIGHT];
  require(RAND_bytes((uint8_t *)slots, sizeof slots) == 1, "no random bytes");
  for (int index = 0; index < shape.in_flight; index++) {
    slots[index].message[0] = index;
    send_next(&slots[index]);
  }

  long verified = 0;
  for (int oldest = 0, in_flight = shape.in_flight; in_flight > 0; oldest = (oldest + 1) % shape.in_flight) {
    if (!slots[oldest].client) continue;
    struct slot *slot = receive_next(slots, slots[oldest].client);
    verified++;
    if (milliseconds() < deadline) {
      send_next(slot);
    } else {
      slot->client = NULL;
      in_flight--;
    }
  }
  return verified;
}

void run_echo(int port, const struct protocol *given_protocol, struct echo_shape given_shape) {
  protocol = given_protocol;
  shape = given_shape;
  require(shape.size > (int)sizeof(uint64_t) && shape.size <= MAX_MESSAGE, "SIZE is out of range");
  require(shape.in_flight > 0 && shape.in_flight <= MAX_IN_FLIGHT, "IN_FLIGHT is out of range");
  require(shape.peers > 0 && (clients = calloc(shape.peers, sizeof *clients)), "PEERS is out of range");
  for (int peer = 0; peer < shape.peers; peer++) clients[peer] = client_connect(protocol, port);
  for (int duration; scanf("%d", &duration) == 1;) printf("%ld\n", echo_until(milliseconds() + duration));
}
