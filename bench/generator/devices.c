#include "devices.h"
#include "hosts.h"

#include <stdlib.h>

/* From 127.1.0.0 on. */
enum { FIRST_HOST = 0x7f010000 };
/* In milliseconds: how often the timers are looked at. */
enum { TIMER_STEP = 10 };

struct fleet fleet;

struct device *devices_add(void) {
  /* Pages that no device has reached cost nothing. */
  if (!fleet.devices) fleet.devices = calloc(MAX_DEVICES, sizeof *fleet.devices);
  require(fleet.devices != NULL, "no memory");
  require(fleet.size < MAX_DEVICES && fleet.speaking == fleet.size, "the fleet is too large, or partly silent");
  struct device *device = &fleet.devices[fleet.size];
  device->host = FIRST_HOST + fleet.size;
  fleet.speaking = ++fleet.size;
  return device;
}

static void count_outcome(const struct device *device) {
  fleet.failed += device->stage == FAILED;
  fleet.connected += device->stage == CONNECTED;
  fleet.with_heartbeats += device->stage == CONNECTED && device->has_heartbeats;
}

static void retransmit_due(void) {
  /* No device below `oldest` is in its handshake, so a large fleet is not searched. */
  static long oldest;
  static double next;
  double now = milliseconds();
  if (now < next) return;
  while (oldest < fleet.speaking && !fleet.devices[oldest].handshake) oldest++;
  for (long index = oldest; index < fleet.speaking; index++) {
    struct device *device = &fleet.devices[index];
    if (device->stage != SHAKING_HANDS || device->due > now) continue;
    handshake_retransmit(device);
    count_outcome(device);
  }
  next = milliseconds() + TIMER_STEP;
}

static void deliver(struct device *device, const uint8_t *datagram, size_t size) {
  if (device->stage == CONNECTED) {
    session_receive(device, datagram, size);
  } else if (device->stage == SHAKING_HANDS) {
    handshake_receive(device, datagram, size);
    count_outcome(device);
  }
}

int devices_serve(int wait) {
  uint8_t datagram[MAX_DATAGRAM];
  uint32_t host;
  size_t size = hosts_receive(&host, datagram, wait);
  if (size > 0 && host - FIRST_HOST < fleet.speaking) deliver(&fleet.devices[host - FIRST_HOST], datagram, size);
  if (fleet.connected + fleet.failed < fleet.size) retransmit_due();
  return size > 0;
}
