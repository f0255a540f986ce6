/* Devices that all send their first hello at once, as after a power cut. */
#include "devices.h"
#include "hosts.h"

#include <stdio.h>

/* In milliseconds. */
enum { TICK = 5 };

/* The storm is the devices from here on. */
static long first;

/* The hellos are made beforehand, or the generator's own speed would spread them over a second or more. */
void storm_prepare(long count) {
  first = fleet.size;
  for (long made = 0; made < count; made++) handshake_hold(devices_add());
  for (double ready = milliseconds() + FIRST_WAIT; milliseconds() < ready;) devices_serve(TICK);
  printf("%ld\n", count);
}

void storm_run(long limit) {
  long dropped_before = hosts_dropped(), retransmissions = 0, connected = 0;
  double start = milliseconds(), cpu_before = cpu_microseconds();
  for (long index = first; index < fleet.size; index++) handshake_release(&fleet.devices[index]);
  double released = milliseconds();
  while (fleet.connected + fleet.failed < fleet.size && milliseconds() < start + limit) devices_serve(TICK);
  double end = milliseconds();

  for (long index = first; index < fleet.size; index++) {
    retransmissions += fleet.devices[index].retransmissions;
    connected += fleet.devices[index].stage == CONNECTED;
  }
  printf("{\"connected\":%ld,\"failed\":%ld,\"retransmissions\":%ld,\"milliseconds\":%.0f,\"spread\":%.0f,"
         "\"cpu\":%.0f,\"dropped\":%ld}\n",
         connected, fleet.failed, retransmissions, end - start, released - start, cpu_microseconds() - cpu_before,
         hosts_dropped() - dropped_before);
}
