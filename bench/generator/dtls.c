/* An OpenSSL DTLS 1.2 client: ECDHE-ECDSA-AES128-GCM over X25519, never resumed. */
#include "load.h"

#include <netinet/in.h>
#include <openssl/ssl.h>
#include <sys/socket.h>

static SSL_CTX *context;
static SSL *session;

/* OpenSSL would retransmit for minutes, and on loopback a lost flight means a broken run. */
static unsigned int give_up_on_timeout(SSL *ssl, unsigned int previous_microseconds) {
  (void)ssl;
  require(previous_microseconds == 0, "the server does not answer the handshake");
  return PATIENCE_SECONDS * 1000000;
}

SSL_CTX *dtls_context(const char *suite) {
  SSL_CTX *made = SSL_CTX_new(DTLS_client_method());
  /* P-256 is listed because in version 1.2 the groups also limit the certificate's curve. */
  require(made && SSL_CTX_set_min_proto_version(made, DTLS1_2_VERSION) &&
              SSL_CTX_set_max_proto_version(made, DTLS1_2_VERSION) && SSL_CTX_set_cipher_list(made, suite) &&
              SSL_CTX_set1_groups_list(made, "X25519:P-256"),
          "cannot configure OpenSSL");
  SSL_CTX_set_options(made, SSL_OP_NO_TICKET | SSL_OP_NO_QUERY_MTU);
  return made;
}

static void dtls_prepare(void) { context = dtls_context(ECDSA_SUITE); }

static BIO *connected_bio(int udp) {
  struct sockaddr_storage server;
  socklen_t size = sizeof server;
  BIO *bio = BIO_new_dgram(udp, BIO_NOCLOSE);
  require(bio && getpeername(udp, (struct sockaddr *)&server, &size) == 0, "cannot wrap the socket");
  BIO_ctrl_set_connected(bio, &server);
  return bio;
}

static void dtls_open(int udp) {
  session = SSL_new(context);
  require(session != NULL, "cannot create a session");
  BIO *bio = connected_bio(udp);
  SSL_set_bio(session, bio, bio);
  SSL_set_mtu(session, MTU);
  DTLS_set_timer_cb(session, give_up_on_timeout);
  require(SSL_connect(session) == 1, "the handshake failed");

  EVP_PKEY *share = NULL;
  require(SSL_get_peer_tmp_key(session, &share) && EVP_PKEY_id(share) == EVP_PKEY_X25519,
          "the server did not choose X25519");
  EVP_PKEY_free(share);
}

static void dtls_send(const uint8_t *message, size_t size) {
  require(SSL_write(session, message, size) == (int)size, "cannot send a message");
}

static size_t dtls_receive(uint8_t *message) {
  int size = SSL_read(session, message, MAX_DATAGRAM);
  require(size > 0, "an echo is missing");
  return size;
}

/* The second call waits for the server's close_notify, by which time it has paid for the close. */
static void dtls_close(void) {
  require(SSL_shutdown(session) == 0 && SSL_shutdown(session) == 1, "the close was not answered");
  SSL_free(session);
}

/* For a server whose close_notify cannot be counted on. It pays for the close during the next handshake. */
static void dtls_leave(void) {
  require(SSL_shutdown(session) == 0, "cannot send the close");
  SSL_free(session);
}

const struct protocol dtls_protocol = {dtls_prepare, dtls_open, dtls_send, dtls_receive, dtls_close};
const struct protocol dtls_unanswered_protocol = {dtls_prepare, dtls_open, dtls_send, dtls_receive, dtls_leave};
