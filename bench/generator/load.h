#ifndef LOAD_H
#define LOAD_H

#include <openssl/ssl.h>
#include <stddef.h>
#include <stdint.h>

enum { MAX_MESSAGE = 1100, MAX_DATAGRAM = 2048, MTU = 1200, IN_FLIGHT = 32, PATIENCE_SECONDS = 5 };

#define ECDSA_SUITE "ECDHE-ECDSA-AES128-GCM-SHA256"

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

extern const struct protocol dtls_protocol, dtls_unanswered_protocol, floor_protocol;

/* A DTLS 1.2 client context that offers only `suite`, over X25519 if it has a key exchange, and takes no ticket. */
SSL_CTX *dtls_context(const char *suite);

/* Each obeys its input until that ends. See fleet.c and flood.c. */
void run_fleet(int port, int uses_psk);
void run_flood(int port);

double milliseconds(void);

/* Exits with `problem` and what errno and OpenSSL know of it, unless `ok`. */
void require(int ok, const char *problem);

#endif
