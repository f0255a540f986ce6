/*
 * Loads a server on 127.0.0.1.
 *
 *   load dtls|floor PORT echo SIZE
 *   load dtls|floor PORT handshake
 *
 * Each line of input is a number of milliseconds to run for, and is answered with the number of operations
 * that were completed and verified. The end of input ends the program.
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

enum { IN_FLIGHT = 32 };

static const char USAGE[] = "usage: load dtls|floor PORT (echo SIZE | handshake)";

void require(int ok, const char *problem) {
  if (ok) return;
  fprintf(stderr, "load: %s\n", problem);
  if (errno == EAGAIN) fprintf(stderr, "load: no answer in %d s\n", PATIENCE_SECONDS);
  else if (errno == ECONNREFUSED) fprintf(stderr, "load: the server has gone\n");
  ERR_print_errors_fp(stderr);
  exit(EXIT_FAILURE);
}

static double milliseconds(void) {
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
  long completed = 0;
  do {
    int udp = connect_loopback(port);
    protocol->open(udp);
    protocol->close();
    close(udp);
    completed++;
  } while (milliseconds() < deadline);
  return completed;
}

int main(int argc, char **argv) {
  int echoes = argc == 5 && strcmp(argv[3], "echo") == 0;
  require(echoes || (argc == 4 && strcmp(argv[3], "handshake") == 0), USAGE);
  int is_dtls = strcmp(argv[1], "dtls") == 0;
  require(is_dtls || strcmp(argv[1], "floor") == 0, USAGE);
  const struct protocol *protocol = is_dtls ? &dtls_protocol : &floor_protocol;
  int port = atoi(argv[2]);
  require(port > 0 && port <= UINT16_MAX, "PORT is out of range");
  size_t size = echoes ? strtoul(argv[4], NULL, 10) : 0;
  require(!echoes || (size > sizeof(uint64_t) && size <= MAX_MESSAGE), "SIZE is out of range");

  protocol->prepare();
  if (echoes) protocol->open(connect_loopback(port));
  for (int duration; scanf("%d", &duration) == 1; fflush(stdout)) {
    double deadline = milliseconds() + duration;
    printf("%ld\n", echoes ? echo_until(deadline, protocol, size) : shake_hands_until(deadline, protocol, port));
  }
  if (echoes) protocol->close();
  return EXIT_SUCCESS;
}
