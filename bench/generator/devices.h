/* The table of a fleet's devices, each with a loopback address of its own. */
#ifndef DEVICES_H
#define DEVICES_H

#include "device.h"

enum { MAX_DEVICES = 1 << 21 };

extern struct fleet {
  struct device *devices;
  /* The devices below `speaking` answer, and those from there up to `size` are silent. */
  long size, speaking;
  long connected, failed, with_heartbeats;
} fleet;

/* Its handshake is the caller's to begin. */
struct device *devices_add(void);

/* Hands one datagram to its device, and repeats the flights that are due. Returns 0 if none came within `wait` ms. */
int devices_serve(int wait);

/* The orders of fleet.c that have a file of their own. */
void storm_prepare(long count);
void storm_run(long limit);
void call_each(long times);
void time_calls(long devices);

#endif
