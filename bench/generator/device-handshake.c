/* An OpenSSL handshake through memory, which offers heartbeats and leaves only its key block behind. */
#include "device.h"
#include "hosts.h"

#include <openssl/err.h>
#include <openssl/kdf.h>
#include <string.h>

/* RFC 6520 §2. */
enum { HEARTBEAT_EXTENSION = 15, PEER_ALLOWED_TO_SEND = 1 };

/* servers/psk.js has the same. */
static const char PSK[] = "bench fleet key!";

static SSL_CTX *context;

static int offer_heartbeats(SSL *ssl, unsigned int type, const unsigned char **body, size_t *size, int *alert,
                            void *argument) {
  (void)ssl, (void)type, (void)alert, (void)argument;
  static const unsigned char MODE = PEER_ALLOWED_TO_SEND;
  *body = &MODE;
  *size = sizeof MODE;
  return 1;
}

static int note_heartbeats(SSL *ssl, unsigned int type, const unsigned char *body, size_t size, int *alert,
                           void *argument) {
  (void)type, (void)body, (void)size, (void)alert, (void)argument;
  ((struct device *)SSL_get_app_data(ssl))->has_heartbeats = 1;
  return 1;
}

static unsigned int give_psk(SSL *ssl, const char *hint, char *identity, unsigned int identity_room, unsigned char *key,
                             unsigned int key_room) {
  (void)hint, (void)key_room;
  snprintf(identity, identity_room, "%08x", ((struct device *)SSL_get_app_data(ssl))->host);
  memcpy(key, PSK, strlen(PSK));
  return strlen(PSK);
}

void handshake_prepare(int uses_psk) {
  context = dtls_context(uses_psk ? "PSK-AES128-GCM-SHA256" : ECDSA_SUITE);
  if (uses_psk) SSL_CTX_set_psk_client_callback(context, give_psk);
  require(SSL_CTX_add_client_custom_ext(context, HEARTBEAT_EXTENSION, offer_heartbeats, NULL, NULL, note_heartbeats,
                                        NULL),
          "cannot offer heartbeats");
}

/* RFC 5246 §6.3. */
static void derive_keys(SSL *ssl, struct device *device) {
  struct {
    uint8_t client_key[KEY_SIZE], server_key[KEY_SIZE], client_salt[SALT_SIZE], server_salt[SALT_SIZE];
  } block;
  static const unsigned char LABEL[] = "key expansion";
  uint8_t master[SSL_MAX_MASTER_KEY_LENGTH], randoms[2 * SSL3_RANDOM_SIZE];
  size_t master_size = SSL_SESSION_get_master_key(SSL_get_session(ssl), master, sizeof master), size = sizeof block;
  SSL_get_server_random(ssl, randoms, SSL3_RANDOM_SIZE);
  SSL_get_client_random(ssl, randoms + SSL3_RANDOM_SIZE, SSL3_RANDOM_SIZE);
  EVP_PKEY_CTX *prf = EVP_PKEY_CTX_new_id(EVP_PKEY_TLS1_PRF, NULL);
  require(prf && EVP_PKEY_derive_init(prf) > 0 && EVP_PKEY_CTX_set_tls1_prf_md(prf, EVP_sha256()) > 0 &&
              EVP_PKEY_CTX_set1_tls1_prf_secret(prf, master, master_size) > 0 &&
              EVP_PKEY_CTX_add1_tls1_prf_seed(prf, LABEL, sizeof LABEL - 1) > 0 &&
              EVP_PKEY_CTX_add1_tls1_prf_seed(prf, randoms, sizeof randoms) > 0 &&
              EVP_PKEY_derive(prf, (uint8_t *)&block, &size) > 0,
          "cannot derive the key block");
  EVP_PKEY_CTX_free(prf);
  memcpy(device->client_keys.key, block.client_key, KEY_SIZE);
  memcpy(device->server_keys.key, block.server_key, KEY_SIZE);
  memcpy(device->client_keys.salt, block.client_salt, SALT_SIZE);
  memcpy(device->server_keys.salt, block.server_salt, SALT_SIZE);
}

/* OpenSSL asks when it starts a timer, with 0 for a new flight, and when one has run out. */
static unsigned int next_wait(SSL *ssl, unsigned int previous_microseconds) {
  struct device *device = SSL_get_app_data(ssl);
  unsigned int wait = FIRST_WAIT;
  if (previous_microseconds > 0 && device->stage == SHAKING_HANDS) {
    unsigned int doubled = 2 * (previous_microseconds / 1000);
    wait = doubled < LONGEST_WAIT ? doubled : LONGEST_WAIT;
    device->retransmissions++;
  }
  device->due = milliseconds() + wait;
  return wait * 1000;
}

/* Each of the client's flights fits one datagram. */
static void send_flight(struct device *device) {
  uint8_t flight[MAX_DATAGRAM];
  int size = BIO_read(SSL_get_wbio(device->handshake), flight, sizeof flight);
  if (size > 0 && device->stage == SHAKING_HANDS) hosts_send(device->host, flight, size);
}

static void conclude(struct device *device, enum stage stage) {
  if (stage == CONNECTED) derive_keys(device->handshake, device);
  else ERR_print_errors_fp(stderr);
  SSL_free(device->handshake);
  device->handshake = NULL;
  device->stage = stage;
}

static void advance(struct device *device) {
  int result = SSL_connect(device->handshake);
  int is_waiting = SSL_get_error(device->handshake, result) == SSL_ERROR_WANT_READ;
  send_flight(device);
  if (!is_waiting) conclude(device, result == 1 ? CONNECTED : FAILED);
}

static void make_hello(struct device *device, enum stage stage) {
  SSL *ssl = device->handshake = SSL_new(context);
  BIO *in = BIO_new(BIO_s_mem()), *out = BIO_new(BIO_s_mem());
  require(ssl && in && out && SSL_set_app_data(ssl, device), "cannot create a session");
  SSL_set_bio(ssl, in, out);
  SSL_set_mtu(ssl, MTU);
  DTLS_set_timer_cb(ssl, next_wait);
  device->stage = stage;
  advance(device);
  require(device->stage == stage, "cannot make a hello");
}

void handshake_begin(struct device *device) { make_hello(device, SHAKING_HANDS); }

void handshake_hold(struct device *device) { make_hello(device, NOT_STARTED); }

/* To OpenSSL this is a retransmission, which is its only way to start the timer anew. */
void handshake_release(struct device *device) {
  require(DTLSv1_handle_timeout(device->handshake) > 0, "a hello is released too early");
  device->stage = SHAKING_HANDS;
  send_flight(device);
}

void handshake_receive(struct device *device, const uint8_t *datagram, size_t size) {
  require(BIO_write(SSL_get_rbio(device->handshake), datagram, size) == (int)size, "cannot pass on a datagram");
  advance(device);
}

void handshake_retransmit(struct device *device) {
  if (DTLSv1_handle_timeout(device->handshake) < 0) conclude(device, FAILED);
  else send_flight(device);
}
