/*
 * Many clients, each with a loopback address of its own. They answer heartbeats during orders and between them.
 *
 *   grow N      Connects devices until there are N. Answers with how many have negotiated heartbeats.
 *   prepare N   Adds N devices that hold back their hellos.
 *   storm N     Starts those at once, and waits up to N milliseconds for their handshakes. Answers with how many
 *               are `connected` and `failed`, their `retransmissions`, the `milliseconds` of the storm and the
 *               `spread` of its start, and this process's `cpu` and the datagrams that its socket `dropped`.
 *   silence N   The last N devices send nothing from now on. Answers with their addresses.
 *   call N      Has each of the others send N messages. Answers with the number of `echoes`.
 *   time N      Has N devices send two messages each, with one in flight. Answers with each pair of round trips, in ms.
 *   count N     Answers with the heartbeat requests of each of the next N seconds, once those are over, and
 *               with the fewest that any device got.
 */
#include "devices.h"
#include "hosts.h"

#include <limits.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

/* In milliseconds. A server with a large heap can stall for seconds. */
enum { TICK = 50, GIVE_UP_AFTER = 20000 };

static void await_handshake(void) {
  long before = fleet.connected;
  for (double start = milliseconds(); fleet.connected == before; devices_serve(TICK)) {
    require(fleet.failed == 0, "a handshake failed");
    require(milliseconds() - start < GIVE_UP_AFTER, "the server does not answer a handshake");
  }
}

static void grow(long size) {
  for (; fleet.connected < size; await_handshake()) {
    while (fleet.size < size && fleet.size - fleet.connected < MAX_IN_FLIGHT) handshake_begin(devices_add());
  }
  printf("%ld\n", fleet.with_heartbeats);
}

static void silence(long count) {
  require(count < fleet.size, "no device would be left");
  fleet.speaking = fleet.size - count;
  printf("[");
  for (long index = fleet.speaking; index < fleet.size; index++) {
    uint32_t host = fleet.devices[index].host;
    printf("%s\"127.%u.%u.%u\"", index > fleet.speaking ? "," : "", host >> 16 & 255, host >> 8 & 255, host & 255);
  }
  printf("]\n");
}

static void count_heartbeats(long seconds) {
  for (long index = 0; index < fleet.speaking; index++) fleet.devices[index].heartbeats = 0;
  double start = milliseconds();
  printf("{\"perSecond\":[");
  for (long second = 1; second <= seconds; second++) {
    long before = tally.heartbeats;
    while (milliseconds() < start + second * 1e3) devices_serve(TICK);
    printf("%s%ld", second > 1 ? "," : "", tally.heartbeats - before);
  }
  long fewest = LONG_MAX;
  for (long index = 0; index < fleet.speaking; index++) {
    if (fleet.devices[index].heartbeats < fewest) fewest = fleet.devices[index].heartbeats;
  }
  printf("],\"fewest\":%ld}\n", fewest);
}

static void obey(const char *line) {
  char order[16];
  long number;
  require(sscanf(line, "%15s %ld", order, &number) == 2 && number >= 0, "an order is a word and a number");
  if (strcmp(order, "grow") == 0) grow(number);
  else if (strcmp(order, "prepare") == 0) storm_prepare(number);
  else if (strcmp(order, "storm") == 0) storm_run(number);
  else if (strcmp(order, "silence") == 0) silence(number);
  else if (strcmp(order, "call") == 0) call_each(number);
  else if (strcmp(order, "time") == 0) time_calls(number);
  else if (strcmp(order, "count") == 0) count_heartbeats(number);
  else require(0, "an order is unknown");
}

void run_fleet(int port, int uses_psk) {
  handshake_prepare(uses_psk);
  struct pollfd inputs[] = {{.fd = STDIN_FILENO, .events = POLLIN}, {.fd = hosts_open(port), .events = POLLIN}};
  /* Datagrams may wait in the queue of hosts.c, which poll cannot see, so it blocks only when none was left. */
  for (char line[64]; poll(inputs, 2, devices_serve(0) ? 0 : -1) >= 0;) {
    if (!inputs[0].revents) continue;
    if (!fgets(line, sizeof line, stdin)) return;
    obey(line);
  }
}
