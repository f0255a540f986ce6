#ifndef LOAD_H
#define LOAD_H

#include <stddef.h>
#include <stdint.h>

enum { MAX_MESSAGE = 1100, MAX_DATAGRAM = 2048, PATIENCE_SECONDS = 5 };

/* How to talk to one kind of server, one session at a time. Every function exits on failure. */
struct protocol {
  /* Once, before anything else. */
  void (*prepare)(void);
  /* Takes a connected socket, which stays the caller's. */
  void (*open)(int udp);
  void (*send)(const uint8_t *message, size_t size);
  /* Returns the size of the next authentic message. `message` has room for MAX_DATAGRAM bytes. */
  size_t (*receive)(uint8_t *message);
  void (*close)(void);
};

extern const struct protocol dtls_protocol, floor_protocol;

/* Exits with `problem` and what errno and OpenSSL know of it, unless `ok`. */
void require(int ok, const char *problem);

#endif
