/* The client of peers/limit.c: records under fixed keys, with no handshake and no close. */
#include "load.h"
#include "record.h"

#include <string.h>
#include <sys/socket.h>

static void do_nothing(struct client *client) { (void)client; }

static void limit_send(struct client *client, const uint8_t *message, size_t size) {
  static uint64_t serial;
  uint8_t record[MAX_DATAGRAM];
  ssize_t whole = record_seal(&FIXED_CLIENT_KEYS, serial++, APPLICATION_DATA, message, size, record);
  require(send(client->udp, record, whole, 0) == whole, "cannot send a message");
}

static size_t limit_receive(struct client *client, uint8_t *message) {
  uint8_t record[MAX_DATAGRAM];
  struct content content;
  ssize_t size = recv(client->udp, record, sizeof record, 0);
  require(size > 0, "an echo is missing");
  record_open(&FIXED_SERVER_KEYS, record, size, &content);
  memcpy(message, content.bytes, content.size);
  return content.size;
}

const struct protocol limit_protocol = {do_nothing, limit_send, limit_receive, do_nothing};
