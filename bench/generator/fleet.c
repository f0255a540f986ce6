/*
 * Many clients, each with a loopback address of its own. They answer heartbeats during orders and between them.
 *
 *   grow N      Connects devices until there are N. Answers with how many have negotiated heartbeats.
 *   silence N   The last N devices send nothing from now on. Answers with their addresses.
 *   call N      Has each of the others send N messages. Answers with the number of echoes.
 *   echo N      The same for N milliseconds.
 *   count N     Answers with the heartbeat requests of each of the next N seconds, once those are over, and
 *               with the fewest that any device got.
 */
#include "device.h"
#include "hosts.h"

#include <limits.h>
#include <math.h>
#include <openssl/rand.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* From 127.1.0.0 on. */
enum { FIRST_HOST = 0x7f010000, MAX_DEVICES = 1 << 20 };
/* A prime above MAX_DEVICES, so that stepping by it visits every device, and not in the order of their making. */
enum { STRIDE = 15485863 };
enum { HANDSHAKES_AT_ONCE = 8, MESSAGE_WORDS = 8 };
/* In milliseconds. A server with a large heap can stall for seconds. */
enum { TICK = 50, REPEAT_AFTER = 1000, GIVE_UP_AFTER = 20000 };
/* RFC 6520 §4. */
enum { HEARTBEAT_REQUEST = 1, HEARTBEAT_RESPONSE = 2, HEARTBEAT_HEADER = 3, PADDING = 16 };

static struct device *devices;
/* The devices below `speaking` answer, and those from there up to `begun` are silent. */
static long begun, speaking;
static long connected, echoed, heartbeats;

static void record_send(struct device *device, enum content_type type, const uint8_t *content, size_t size) {
  uint8_t record[MAX_DATAGRAM];
  size_t whole = record_seal(&device->client_keys, device->records_sent++, type, content, size, record);
  hosts_send(device->host, record, whole);
}

static void answer_heartbeat(struct device *device, struct content *request) {
  uint8_t *bytes = request->bytes;
  require(request->size >= HEARTBEAT_HEADER && bytes[0] == HEARTBEAT_REQUEST, "a heartbeat is no request");
  size_t padding_at = HEARTBEAT_HEADER + (bytes[1] << 8 | bytes[2]);
  require(padding_at + PADDING <= request->size, "a heartbeat lacks its padding");
  bytes[0] = HEARTBEAT_RESPONSE;
  require(RAND_bytes(bytes + padding_at, PADDING) == 1, "no random bytes");
  record_send(device, HEARTBEAT, bytes, padding_at + PADDING);
  device->heartbeats++;
  heartbeats++;
}

/* A message is its serial number over and over. */
static void send_awaited(struct device *device) {
  uint64_t message[MESSAGE_WORDS];
  for (int word = 0; word < MESSAGE_WORDS; word++) message[word] = device->awaited;
  record_send(device, APPLICATION_DATA, (uint8_t *)message, sizeof message);
}

static void check_echo(struct device *device, const struct content *echo) {
  uint64_t words[MESSAGE_WORDS];
  require(echo->size == sizeof words, "an echo differs from its message");
  memcpy(words, echo->bytes, sizeof words);
  for (int word = 1; word < MESSAGE_WORDS; word++) require(words[word] == words[0], "an echo differs from its message");
  /* A message that was repeated can come back twice. */
  if (device->awaited == 0 || words[0] != device->awaited) return;
  device->awaited = 0;
  echoed++;
}

/* Handles one datagram. Returns 0 if none came in `wait` milliseconds. */
static int serve(int wait) {
  uint8_t datagram[MAX_DATAGRAM];
  uint32_t host;
  size_t size = hosts_receive(&host, datagram, wait);
  if (size == 0) return 0;
  if (host - FIRST_HOST >= speaking) return 1;

  struct device *device = &devices[host - FIRST_HOST];
  if (device->handshake) {
    handshake_receive(device, datagram, size);
    connected += device->handshake == NULL;
    return 1;
  }
  for (size_t at = 0; at < size;) {
    struct content content;
    at += record_open(&device->server_keys, datagram + at, size - at, &content);
    if (content.type == HEARTBEAT) answer_heartbeat(device, &content);
    else if (content.type == APPLICATION_DATA) check_echo(device, &content);
  }
  return 1;
}

/* Serves until `*counter` moves. Meanwhile `repeat` is called for every device, each REPEAT_AFTER. */
static void await_progress(const long *counter, void (*repeat)(struct device *), const char *problem) {
  long before = *counter;
  double start = milliseconds(), repeated = start;
  for (serve(TICK); *counter == before; serve(TICK)) {
    double now = milliseconds();
    require(now - start < GIVE_UP_AFTER, problem);
    if (now - repeated < REPEAT_AFTER) continue;
    repeated = now;
    for (long index = 0; index < speaking; index++) repeat(&devices[index]);
  }
}

static void repeat_flight(struct device *device) {
  if (device->handshake) handshake_retransmit_if_due(device);
}

static void repeat_message(struct device *device) {
  if (device->awaited) send_awaited(device);
}

static void grow(long size) {
  require(size <= MAX_DEVICES && speaking == begun, "the fleet is too large, or partly silent");
  while (connected < size) {
    for (; begun < size && begun - connected < HANDSHAKES_AT_ONCE; speaking = ++begun) {
      devices[begun].host = FIRST_HOST + begun;
      handshake_begin(&devices[begun]);
    }
    await_progress(&connected, repeat_flight, "the server does not answer a handshake");
  }
  long with_heartbeats = 0;
  for (long index = 0; index < begun; index++) with_heartbeats += devices[index].has_heartbeats;
  printf("%ld\n", with_heartbeats);
}

static void silence(long count) {
  require(count < begun, "no device would be left");
  speaking = begun - count;
  printf("[");
  for (long index = speaking; index < begun; index++) {
    uint32_t host = devices[index].host;
    printf("%s\"127.%u.%u.%u\"", index > speaking ? "," : "", host >> 16 & 255, host >> 8 & 255, host & 255);
  }
  printf("]\n");
}

/* Returns with nothing in flight, so that all the server's work belongs to counted echoes. */
static void echo(long most, double deadline) {
  static uint64_t serial;
  require(speaking > 0, "the fleet is empty");
  echoed = 0;
  for (long sent = 0;; await_progress(&echoed, repeat_message, "a session does not echo")) {
    for (; sent < most && sent - echoed < MAX_IN_FLIGHT && milliseconds() < deadline; sent++) {
      struct device *device = &devices[serial * STRIDE % speaking];
      if (device->awaited) break;
      device->awaited = ++serial;
      send_awaited(device);
    }
    if (echoed == sent) break;
  }
  printf("%ld\n", echoed);
}

static void count_heartbeats(long seconds) {
  for (long index = 0; index < speaking; index++) devices[index].heartbeats = 0;
  double start = milliseconds();
  printf("{\"perSecond\":[");
  for (long second = 1; second <= seconds; second++) {
    for (heartbeats = 0; milliseconds() < start + second * 1e3;) serve(TICK);
    printf("%s%ld", second > 1 ? "," : "", heartbeats);
  }
  long fewest = LONG_MAX;
  for (long index = 0; index < speaking; index++) {
    if (devices[index].heartbeats < fewest) fewest = devices[index].heartbeats;
  }
  printf("],\"fewest\":%ld}\n", fewest);
}

static void obey(const char *line) {
  char order[16];
  long number;
  require(sscanf(line, "%15s %ld", order, &number) == 2 && number >= 0, "an order is a word and a number");
  if (strcmp(order, "grow") == 0) grow(number);
  else if (strcmp(order, "silence") == 0) silence(number);
  else if (strcmp(order, "call") == 0) echo(number * speaking, INFINITY);
  else if (strcmp(order, "echo") == 0) echo(LONG_MAX, milliseconds() + number);
  else if (strcmp(order, "count") == 0) count_heartbeats(number);
  else require(0, "an order is unknown");
}

void run_fleet(int port, int uses_psk) {
  devices = calloc(MAX_DEVICES, sizeof *devices);
  require(devices != NULL, "no memory");
  handshake_prepare(uses_psk);
  struct pollfd inputs[] = {{.fd = STDIN_FILENO, .events = POLLIN}, {.fd = hosts_open(port), .events = POLLIN}};
  for (char line[64]; poll(inputs, 2, -1) > 0;) {
    if (inputs[1].revents) serve(0);
    if (!inputs[0].revents) continue;
    if (!fgets(line, sizeof line, stdin)) return;
    obey(line);
  }
}
