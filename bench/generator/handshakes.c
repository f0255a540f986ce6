/*
 * Handshakes one at a time, each from a new socket and closed at once. An order is a number of milliseconds to
 * run for, and the answer is the number of handshakes, which is at least one.
 */
#include "load.h"

#include <stdio.h>
#include <unistd.h>

static long shake_hands_until(double deadline, const struct protocol *protocol, int port) {
  /* The last socket stays open, so that the next gets another port while the server may still be closing. */
  static int last = -1;
  long completed = 0;
  do {
    struct client client = client_connect(protocol, port);
    protocol->close(&client);
    if (last >= 0) close(last);
    last = client.udp;
    completed++;
  } while (milliseconds() < deadline);
  return completed;
}

void run_handshakes(int port, const struct protocol *protocol) {
  for (int duration; scanf("%d", &duration) == 1;) {
    printf("%ld\n", shake_hands_until(milliseconds() + duration, protocol, port));
  }
}
