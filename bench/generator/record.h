/* The records of DTLS 1.2 in epoch 1, under AES-128-GCM (RFC 6347 §4.1, RFC 5288 §3). */
#ifndef RECORD_H
#define RECORD_H

#include "support.h"

#include <stddef.h>
#include <stdint.h>

enum { KEY_SIZE = 16, SALT_SIZE = 4 };
enum content_type { APPLICATION_DATA = 23, HEARTBEAT = 24 };

/* The keys of one direction. */
struct keys {
  uint8_t key[KEY_SIZE], salt[SALT_SIZE];
};

struct content {
  enum content_type type;
  size_t size;
  uint8_t bytes[MAX_DATAGRAM];
};

/* Those of the C limit and its client, which have no handshake. */
extern const struct keys FIXED_CLIENT_KEYS, FIXED_SERVER_KEYS;

/*
 * Each of these keeps its key schedule for as long as it is given the same pointer, so keys must not change.
 * `serial` counts the sender's records from 0, and `record` has room for MAX_DATAGRAM bytes. Both return the
 * record's size. A record in the clear opens to empty content.
 */
size_t record_seal(const struct keys *keys, uint64_t serial, enum content_type type, const uint8_t *content,
                   size_t size, uint8_t *record);
size_t record_open(const struct keys *keys, const uint8_t *bytes, size_t size, struct content *content);

#endif
