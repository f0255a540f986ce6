/* One client of a fleet. OpenSSL does its handshake, but has no heartbeats, so the records after that are ours. */
#ifndef DEVICE_H
#define DEVICE_H

#include "load.h"

enum { KEY_SIZE = 16, SALT_SIZE = 4 };
enum content_type { APPLICATION_DATA = 23, HEARTBEAT = 24 };

/* RFC 5246 §6.3, for AES-128-GCM. */
struct key_block {
  uint8_t client_key[KEY_SIZE], server_key[KEY_SIZE], client_salt[SALT_SIZE], server_salt[SALT_SIZE];
};

struct device {
  uint32_t host;
  /* Only during the handshake. */
  SSL *handshake;
  int has_heartbeats;
  struct key_block keys;
  uint64_t records_sent;
  /* The serial number of the message whose echo is due, or 0. */
  uint64_t awaited;
  long heartbeats;
};

struct content {
  enum content_type type;
  size_t size;
  uint8_t bytes[MAX_DATAGRAM];
};

/* device-handshake.c */
void handshake_prepare(int uses_psk);
void handshake_begin(struct device *device);
/* The last datagram of the handshake sets `keys` and clears `handshake`. */
void handshake_receive(struct device *device, const uint8_t *datagram, size_t size);
void handshake_retransmit_if_due(struct device *device);

/* device-records.c */
void records_prepare(void);
void record_send(struct device *device, enum content_type type, const uint8_t *content, size_t size);
/* Opens the record at the start of `bytes`, and returns its size. A record in the clear gives empty content. */
size_t record_open(const struct device *device, const uint8_t *bytes, size_t size, struct content *content);

#endif
