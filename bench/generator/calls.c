/* Messages from every device of a fleet that speaks, each from another device than the last. */
#include "devices.h"

#include <stdio.h>

/* A prime above MAX_DEVICES, so that stepping by it visits every device, and not in the order of their making. */
enum { STRIDE = 15485863 };
/* In milliseconds. A server with a large heap can stall for seconds. */
enum { TICK = 50, REPEAT_AFTER = 1000, GIVE_UP_AFTER = 20000 };

static struct call {
  struct device *device;
  double sent;
} calls[MAX_IN_FLIGHT];

static uint64_t serial;

static int is_open(const struct call *call) { return call->device && call->device->awaited; }

static void send_now(struct call *call) {
  call->sent = milliseconds();
  session_send_awaited(call->device);
}

/* Serves the fleet until `call` has its echo. Meanwhile every message that seems lost is sent again. */
static void await_echo(const struct call *call) {
  for (double start = milliseconds(); is_open(call);) {
    devices_serve(TICK);
    double now = milliseconds();
    require(now - start < GIVE_UP_AFTER, "a session does not echo");
    for (struct call *other = calls; other < calls + MAX_IN_FLIGHT; other++) {
      if (now - other->sent >= REPEAT_AFTER && is_open(other)) send_now(other);
    }
  }
}

/* Gives `call` the next device, and a message that is yet to be sent. */
static void choose_device(struct call *call) {
  call->device = &fleet.devices[serial * STRIDE % fleet.speaking];
  call->device->awaited = ++serial;
}

/* Returns with nothing in flight, so that all the server's work belongs to counted echoes. */
void call_each(long times) {
  require(fleet.speaking > 0, "the fleet is empty");
  /* No device gets a second message while its first is in flight. */
  long in_flight = fleet.speaking < MAX_IN_FLIGHT ? fleet.speaking : MAX_IN_FLIGHT;
  long before = tally.echoes;
  for (long sent = 0; sent < times * fleet.speaking; sent++) {
    struct call *call = &calls[sent % in_flight];
    await_echo(call);
    choose_device(call);
    send_now(call);
  }
  for (long index = 0; index < in_flight; index++) await_echo(&calls[index]);
  printf("{\"echoes\":%ld}\n", tally.echoes - before);
}

static double round_trip(struct call *call) {
  double start = milliseconds();
  send_now(call);
  await_echo(call);
  return milliseconds() - start;
}

void time_calls(long devices) {
  require(devices <= fleet.speaking, "a device would be called twice");
  printf("[");
  for (long index = 0; index < devices; index++) {
    choose_device(calls);
    double first = round_trip(calls);
    calls->device->awaited = UINT64_MAX - serial;
    printf("%s[%.3f,%.3f]", index > 0 ? "," : "", first, round_trip(calls));
  }
  printf("]\n");
}
