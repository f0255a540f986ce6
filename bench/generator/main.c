/*
 * Loads a server on 127.0.0.1.
 *
 *   load PORT echo PROTOCOL SIZE
 *   load PORT handshake PROTOCOL
 *   load PORT fleet psk|ecdsa
 *   load PORT flood
 *
 * Each line of input is an order, and is answered with a line of JSON. The end of input ends the program.
 * For `echo` and `handshake`, an order is a number of milliseconds to run for, and the answer is the number of
 * operations that were completed and verified. fleet.c and flood.c describe theirs.
 */
#include "load.h"

#include <arpa/inet.h>
#include <errno.h>
#include <openssl/err.h>
#include <openssl/rand.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <time.h>
#include <unistd.h>

static const char USAGE[] = "usage: load PORT (echo PROTOCOL SIZE | handshake PROTOCOL | fleet psk|ecdsa | flood)";

void require(int ok, const char *problem) {
  if (ok) return;
  fprintf(stderr, "load: %s\n", problem);
  if (errno == EAGAIN) fprintf(stderr, "load: no answer in %d s\n", PATIENCE_SECONDS);
  else if (errno == ECONNREFUSED) fprintf(stderr, "load: the server has gone\n");
  ERR_print_errors_fp(stderr);
  exit(EXIT_FAILURE);
}

double milliseconds(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return now.tv_sec * 1e3 + now.tv_nsec / 1e6;
}

static int connect_loopback(int port) {
  struct sockaddr_in server = {.sin_family = AF_INET, .sin_port = htons(port)};
  server.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
  struct timeval patience = {.tv_sec = PATIENCE_SECONDS};
  int udp = socket(AF_INET, SOCK_DGRAM, 0);
  require(udp >= 0 && setsockopt(udp, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience) == 0 &&
              connect(udp, (struct sockaddr *)&server, sizeof server) == 0,
          "cannot open a socket");
  return udp;
}

/* A message is its slot's number, a serial number and random bytes, so a stale echo cannot pass. */
static void send_next(const struct protocol *protocol, uint8_t *message, size_t size) {
  static uint64_t serial;
  serial++;
  memcpy(message + 1, &serial, sizeof serial);
  protocol->send(message, size);
}

/* Returns with nothing in flight, so that all the server's work belongs to counted echoes. */
static long echo_until(double deadline, const struct protocol *protocol, size_t size) {
  uint8_t slots[IN_FLIGHT][MAX_MESSAGE], echo[MAX_DATAGRAM];
  require(RAND_bytes((uint8_t *)slots, sizeof slots) == 1, "no random bytes");
  for (int slot = 0; slot < IN_FLIGHT; slot++) {
    slots[slot][0] = slot;
    send_next(protocol, slots[slot], size);
  }

  long verified = 0;
  for (int in_flight = IN_FLIGHT; in_flight > 0; verified++) {
    require(protocol->receive(echo) == size && echo[0] < IN_FLIGHT && memcmp(echo, slots[echo[0]], size) == 0,
            "an echo differs from its message");
    uint8_t *message = slots[echo[0]];
    if (milliseconds() < deadline) {
      send_next(protocol, message, size);
    } else {
      /* No echo matches a retired slot, so a duplicate is not counted. */
      message[0] = IN_FLIGHT;
      in_flight--;
    }
  }
  return verified;
}

static long shake_hands_until(double deadline, const struct protocol *protocol, int port) {
  /* The last socket stays open, so that the next gets another port while the server may still be closing. */
  static int last = -1;
  long completed = 0;
  do {
    int udp = connect_loopback(port);
    protocol->open(udp);
    protocol->close();
    if (last >= 0) close(last);
    last = udp;
    completed++;
  } while (milliseconds() < deadline);
  return completed;
}

static const struct protocol *protocol_named(const char *name) {
  if (strcmp(name, "floor") == 0) return &floor_protocol;
  if (strcmp(name, "dtls-unanswered") == 0) return &dtls_unanswered_protocol;
  require(strcmp(name, "dtls") == 0, "PROTOCOL is dtls, dtls-unanswered or floor");
  return &dtls_protocol;
}

static void run_echo(int port, const struct protocol *protocol, size_t size) {
  require(size > sizeof(uint64_t) && size <= MAX_MESSAGE, "SIZE is out of range");
  protocol->prepare();
  protocol->open(connect_loopback(port));
  for (int duration; scanf("%d", &duration) == 1;) {
    printf("%ld\n", echo_until(milliseconds() + duration, protocol, size));
  }
  protocol->close();
}

static void run_handshakes(int port, const struct protocol *protocol) {
  protocol->prepare();
  for (int duration; scanf("%d", &duration) == 1;) {
    printf("%ld\n", shake_hands_until(milliseconds() + duration, protocol, port));
  }
}

int main(int argc, char **argv) {
  require(argc >= 3, USAGE);
  int port = atoi(argv[1]);
  require(port > 0 && port <= UINT16_MAX, "PORT is out of range");
  const char *load = argv[2];
  setvbuf(stdout, NULL, _IOLBF, 0);

  if (argc == 5 && strcmp(load, "echo") == 0) run_echo(port, protocol_named(argv[3]), strtoul(argv[4], NULL, 10));
  else if (argc == 4 && strcmp(load, "handshake") == 0) run_handshakes(port, protocol_named(argv[3]));
  else if (argc == 4 && strcmp(load, "fleet") == 0) run_fleet(port, strcmp(argv[3], "psk") == 0);
  else if (argc == 3 && strcmp(load, "flood") == 0) run_flood(port);
  else require(0, USAGE);
  return EXIT_SUCCESS;
}
