/* An OpenSSL DTLS 1.2 client, with ECDHE-ECDSA over X25519. */
#include "load.h"

#include <netinet/in.h>
#include <openssl/ssl.h>
#include <sys/socket.h>

static SSL_CTX *context;
static int resumes;
static SSL_SESSION *saved;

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

void dtls_prepare(const char *suite, int should_resume) {
  context = dtls_context(suite);
  resumes = should_resume;
}

static BIO *connected_bio(int udp) {
  struct sockaddr_storage server;
  socklen_t size = sizeof server;
  BIO *bio = BIO_new_dgram(udp, BIO_NOCLOSE);
  require(bio && getpeername(udp, (struct sockaddr *)&server, &size) == 0, "cannot wrap the socket");
  BIO_ctrl_set_connected(bio, &server);
  return bio;
}

static void require_x25519(SSL *ssl) {
  EVP_PKEY *share = NULL;
  require(SSL_get_peer_tmp_key(ssl, &share) && EVP_PKEY_id(share) == EVP_PKEY_X25519,
          "the server did not choose X25519");
  EVP_PKEY_free(share);
}

static void dtls_open(struct client *client) {
  SSL *ssl = client->ssl = SSL_new(context);
  require(ssl && (!saved || SSL_set_session(ssl, saved)), "cannot create a session");
  BIO *bio = connected_bio(client->udp);
  SSL_set_bio(ssl, bio, bio);
  SSL_set_mtu(ssl, MTU);
  DTLS_set_timer_cb(ssl, give_up_on_timeout);
  require(SSL_connect(ssl) == 1, "the handshake failed");

  if (saved) require(SSL_session_reused(ssl), "the server did not resume the session");
  else require_x25519(ssl);
  if (resumes && !saved) saved = SSL_get1_session(ssl);
}

static void dtls_send(struct client *client, const uint8_t *message, size_t size) {
  require(SSL_write(client->ssl, message, size) == (int)size, "cannot send a message");
}

static size_t dtls_receive(struct client *client, uint8_t *message) {
  int size = SSL_read(client->ssl, message, MAX_DATAGRAM);
  require(size > 0, "an echo is missing");
  return size;
}

/* The second call waits for the server's close_notify, by which time it has paid for the close. */
static void dtls_close(struct client *client) {
  require(SSL_shutdown(client->ssl) == 0 && SSL_shutdown(client->ssl) == 1, "the close was not answered");
  SSL_free(client->ssl);
}

/* For a server whose close_notify cannot be counted on. It pays for the close during the next handshake. */
static void dtls_leave(struct client *client) {
  require(SSL_shutdown(client->ssl) == 0, "cannot send the close");
  SSL_free(client->ssl);
}

const struct protocol dtls_protocol = {dtls_open, dtls_send, dtls_receive, dtls_close};
const struct protocol dtls_unanswered_protocol = {dtls_open, dtls_send, dtls_receive, dtls_leave};
