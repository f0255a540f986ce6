/* The client of servers/floor.js: datagrams of DTLS's number and size, under fixed keys. */
#include "load.h"

#include <openssl/evp.h>
#include <openssl/rand.h>
#include <string.h>
#include <sys/socket.h>

/* The first byte of a datagram, in both directions. */
enum kind { MESSAGE, HELLO, HELLO_WITH_COOKIE, FINISHED, CLOSE };

/* As captured between OpenSSL 3.0 and rxjs-dtls. The server's side is in servers/floor-handshake.js. */
enum {
  HELLO_SIZE = 129,
  COOKIE_REPLY_SIZE = 50,
  SECOND_HELLO_SIZE = 151,
  SERVER_FLIGHT_SIZE = 686,
  CLIENT_FLIGHT_SIZE = 133,
  LAST_FLIGHT_SIZE = 75,
  ALERT_SIZE = 39,
};

/* A sealed datagram is a header, a nonce, the ciphertext and a tag. */
enum { HEADER = 13, NONCE = 8, SALT = 4, TAG = 16, BODY = HEADER + NONCE, OVERHEAD = BODY + TAG };

static EVP_CIPHER_CTX *sealer, *opener;
static uint8_t filler[MAX_DATAGRAM];
static int server;

static void floor_prepare(void) {
  sealer = EVP_CIPHER_CTX_new();
  opener = EVP_CIPHER_CTX_new();
  require(sealer && opener && RAND_bytes(filler, sizeof filler) == 1 &&
              EVP_EncryptInit_ex(sealer, EVP_aes_128_gcm(), NULL, (const uint8_t *)"floor client key", NULL) &&
              EVP_DecryptInit_ex(opener, EVP_aes_128_gcm(), NULL, (const uint8_t *)"floor server key", NULL),
          "cannot configure OpenSSL");
}

/* Runs a datagram's nonce and header, and then `size` bytes of `in`, through the cipher. */
static int transform(EVP_CIPHER_CTX *cipher, const uint8_t *datagram, const uint8_t *in, uint8_t *out, int size) {
  uint8_t iv[SALT + NONCE] = {0};
  int written;
  memcpy(iv + SALT, datagram + HEADER, NONCE);
  return EVP_CipherInit_ex(cipher, NULL, NULL, NULL, iv, -1) &&
         EVP_CipherUpdate(cipher, NULL, &written, datagram, HEADER) &&
         EVP_CipherUpdate(cipher, out, &written, in, size) && EVP_CipherFinal_ex(cipher, out + size, &written);
}

static void send_datagram(const uint8_t *datagram, size_t size) {
  require(send(server, datagram, size, 0) == (ssize_t)size, "cannot send a datagram");
}

static void send_sealed(enum kind kind, const uint8_t *content, size_t size) {
  static uint64_t nonce;
  uint8_t datagram[MAX_DATAGRAM];
  memset(datagram, kind, HEADER);
  nonce++;
  memcpy(datagram + HEADER, &nonce, NONCE);
  require(transform(sealer, datagram, content, datagram + BODY, size) &&
              EVP_CIPHER_CTX_ctrl(sealer, EVP_CTRL_GCM_GET_TAG, TAG, datagram + BODY + size),
          "cannot seal a datagram");
  send_datagram(datagram, OVERHEAD + size);
}

static size_t receive_sealed(enum kind kind, uint8_t *content) {
  uint8_t datagram[MAX_DATAGRAM];
  ssize_t size = recv(server, datagram, sizeof datagram, 0) - OVERHEAD;
  require(size >= 0 && datagram[0] == kind, "an answer is missing");
  require(EVP_CIPHER_CTX_ctrl(opener, EVP_CTRL_GCM_SET_TAG, TAG, datagram + BODY + size) &&
              transform(opener, datagram, datagram + BODY, content, size),
          "an answer is not authentic");
  return size;
}

static void exchange_plain(enum kind kind, size_t size, ssize_t reply_size) {
  uint8_t reply[MAX_DATAGRAM];
  filler[0] = kind;
  send_datagram(filler, size);
  require(recv(server, reply, sizeof reply, 0) == reply_size && reply[0] == kind, "a hello was not answered");
}

static void exchange_sealed(enum kind kind, size_t size, size_t reply_size) {
  uint8_t reply[MAX_DATAGRAM];
  send_sealed(kind, filler, size - OVERHEAD);
  require(receive_sealed(kind, reply) == reply_size - OVERHEAD, "an answer has the wrong size");
}

static void floor_open(int udp) {
  server = udp;
  exchange_plain(HELLO, HELLO_SIZE, COOKIE_REPLY_SIZE);
  exchange_plain(HELLO_WITH_COOKIE, SECOND_HELLO_SIZE, SERVER_FLIGHT_SIZE);
  exchange_sealed(FINISHED, CLIENT_FLIGHT_SIZE, LAST_FLIGHT_SIZE);
}

static void floor_send(const uint8_t *message, size_t size) { send_sealed(MESSAGE, message, size); }

static size_t floor_receive(uint8_t *message) { return receive_sealed(MESSAGE, message); }

static void floor_close(void) { exchange_sealed(CLOSE, ALERT_SIZE, ALERT_SIZE); }

const struct protocol floor_protocol = {floor_prepare, floor_open, floor_send, floor_receive, floor_close};
