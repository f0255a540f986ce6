#ifndef LOAD_H
#define LOAD_H

#include "support.h"

#include <openssl/ssl.h>
#include <stddef.h>
#include <stdint.h>

enum { MAX_MESSAGE = 1100, MTU = 1200, MAX_IN_FLIGHT = 32 };

#define ECDSA_SUITE "ECDHE-ECDSA-AES128-GCM-SHA256"

/* A client with a socket of its own. */
struct client {
  int udp;
  SSL *ssl;
};

/* How to talk to one kind of server. Every function exits on failure. */
struct protocol {
  /* The client's socket is connected, and stays the caller's. */
  void (*open)(struct client *client);
  void (*send)(struct client *client, const uint8_t *message, size_t size);
  /* Returns the size of the next authentic message. `message` has room for MAX_DATAGRAM bytes. */
  size_t (*receive)(struct client *client, uint8_t *message);
  void (*close)(struct client *client);
};

extern const struct protocol dtls_protocol, dtls_unanswered_protocol, limit_protocol;

/* Comes before a protocol of DTLS is used. With `resumes`, every session after the first resumes the first. */
void dtls_prepare(const char *suite, int resumes);

/* A DTLS 1.2 client context that offers only `suite`, over X25519 if it has a key exchange, and takes no ticket. */
SSL_CTX *dtls_context(const char *suite);

/* Opens a socket to `port` on 127.0.0.1, and a session on it. */
struct client client_connect(const struct protocol *protocol, int port);

struct echo_shape {
  int size, in_flight, peers;
};

/* Each obeys its input until that ends. The file of its name describes the orders. */
void run_echo(int port, const struct protocol *protocol, struct echo_shape shape);
void run_handshakes(int port, const struct protocol *protocol);
void run_fleet(int port, int uses_psk);
void run_probe(int port);
void run_flood(int port);

#endif
