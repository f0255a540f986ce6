/* A connected device: it answers heartbeats, and has at most one message in flight. */
#include "device.h"
#include "hosts.h"

#include <openssl/rand.h>
#include <string.h>

enum { MESSAGE_WORDS = 8 };
/* RFC 6520 §4. */
enum { HEARTBEAT_REQUEST = 1, HEARTBEAT_RESPONSE = 2, HEARTBEAT_HEADER = 3, PADDING = 16 };

struct tally tally;

static void send_record(struct device *device, enum content_type type, const uint8_t *content, size_t size) {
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
  send_record(device, HEARTBEAT, bytes, padding_at + PADDING);
  device->heartbeats++;
  tally.heartbeats++;
}

/* A message is its serial number over and over. */
void session_send_awaited(struct device *device) {
  uint64_t message[MESSAGE_WORDS];
  for (int word = 0; word < MESSAGE_WORDS; word++) message[word] = device->awaited;
  send_record(device, APPLICATION_DATA, (uint8_t *)message, sizeof message);
}

static void check_echo(struct device *device, const struct content *echo) {
  uint64_t words[MESSAGE_WORDS];
  require(echo->size == sizeof words, "an echo differs from its message");
  memcpy(words, echo->bytes, sizeof words);
  for (int word = 1; word < MESSAGE_WORDS; word++) require(words[word] == words[0], "an echo differs from its message");
  /* A message that was repeated can come back twice. */
  if (device->awaited == 0 || words[0] != device->awaited) return;
  device->awaited = 0;
  tally.echoes++;
}

void session_receive(struct device *device, const uint8_t *datagram, size_t size) {
  for (size_t at = 0; at < size;) {
    struct content content;
    at += record_open(&device->server_keys, datagram + at, size - at, &content);
    if (content.type == HEARTBEAT) answer_heartbeat(device, &content);
    else if (content.type == APPLICATION_DATA) check_echo(device, &content);
  }
}
