/*
 * A DTLS 1.2 and 1.3 peer on BoringSSL, whose own tool has no DTLS.
 *
 *   boringssl-peer client|server PORT [SETTING...]
 *
 *   min=1.2|1.3 max=1.2|1.3   the versions; both by default
 *   cert=FILE key=FILE        its chain and key, in PEM
 *   ca=FILE                   demands a certificate from this CA
 *   servername=NAME           for SNI
 *   identity=TEXT psk=HEX     under 1.3 the key is imported (RFC 9258), with SHA-256 and an empty context
 *   groups=A:B                in order of preference
 *   shares=A:B                the client's key shares; with none, the server must send a HelloRetryRequest
 *   srtp=A:B alpn=A:B         in order of preference
 *   mtu=BYTES                 1200 by default
 *   timeout=MS                the first wait for a retransmission, and four times the delay of an ACK
 *   echo                      sends back what it receives
 *   keylog                    prints the lines of an SSLKEYLOGFILE
 *
 * It stays on 127.0.0.1. A server serves the first address that it hears from, one session after another.
 * It prints the data that it receives, and these lines:
 *
 *   established JSON          the outcome of a handshake
 *   sent|received WHAT        "alert N", "ack EPOCH/NUMBER...", or a handshake message by name; one that is
 *                             sent shows once for each fragment and retransmission
 *   epochs read=N write=N     under 1.3, when they change: read on a KeyUpdate, and write on its acknowledgement
 *   idle                      under 1.3, when nothing is left to be acknowledged or reassembled
 *   resumable                 the client has a new ticket
 *   closed                    by the peer
 *
 * Between handshakes it reads lines from stdin:
 *
 *   /update              sends a KeyUpdate
 *   /update requested    sends one that asks for another in return
 *   /reconnect           the client closes, and connects again with its newest ticket
 *   other                is sent as it is
 *
 * At the end of stdin it sends close_notify.
 */
#include <arpa/inet.h>
#include <fcntl.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <poll.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_RECORD = 16384, MAX_GROUPS = 8, EXPORTED_SIZE = 32 };
enum { HANDSHAKE_HEADER_SIZE = 12, RECORD_NUMBER_SIZE = 16 };

static const char LABEL[] = "EXPERIMENTAL interop";

static char **settings;
static char buffer[MAX_RECORD + 1];
static uint8_t psk[PSK_MAX_PSK_LEN], alpn[256];
static size_t psk_size, alpn_size;
static SSL_SESSION *ticket;

static void check(bool is_ok, const char *what) {
  if (is_ok) return;
  printf("error: %s\n", what);
  ERR_print_errors_fp(stdout);
  exit(1);
}

/* What follows "name=", an empty text for a bare name, or else `fallback`. */
static const char *setting(const char *name, const char *fallback) {
  size_t size = strlen(name);
  for (char **word = settings; *word; word++) {
    if (strncmp(*word, name, size) != 0) continue;
    if ((*word)[size] == '=') return *word + size + 1;
    if ((*word)[size] == '\0') return "";
  }
  return fallback;
}

static uint16_t version_named(const char *name) {
  check(strcmp(name, "1.2") == 0 || strcmp(name, "1.3") == 0, "unknown version");
  return strcmp(name, "1.2") == 0 ? DTLS1_2_VERSION : DTLS1_3_VERSION;
}

static uint16_t group_named(const char *name) {
  for (unsigned id = 0; id <= UINT16_MAX; id++) {
    const char *known = SSL_get_group_name(id);
    if (known && strcmp(known, name) == 0) return id;
  }
  check(false, "unknown group");
  return 0;
}

static const char *message_name(const uint8_t *message, size_t size) {
  /* RFC 8446 §4.1.3: the start of the random that marks a HelloRetryRequest. */
  static const uint8_t RETRY[] = {0xcf, 0x21, 0xad, 0x74, 0xe5, 0x9a, 0x61, 0x11};
  static const char *const NAMES[256] = {
      [1] = "client_hello",         [2] = "server_hello",         [3] = "hello_verify_request",
      [4] = "new_session_ticket",   [8] = "encrypted_extensions", [11] = "certificate",
      [12] = "server_key_exchange", [13] = "certificate_request", [14] = "server_hello_done",
      [15] = "certificate_verify",  [16] = "client_key_exchange", [20] = "finished",
      [24] = "key_update",
  };
  const size_t random = HANDSHAKE_HEADER_SIZE + 2;
  bool is_hello = message[0] == SSL3_MT_SERVER_HELLO && size >= random + sizeof RETRY;
  if (is_hello && memcmp(message + random, RETRY, sizeof RETRY) == 0) return "hello_retry_request";
  return NAMES[message[0]] ? NAMES[message[0]] : "unknown_message";
}

static unsigned long long uint64_at(const uint8_t *bytes) {
  unsigned long long value = 0;
  for (int i = 0; i < 8; i++) value = value << 8 | bytes[i];
  return value;
}

static void trace(int is_sent, int version, int type, const void *data, size_t size, SSL *ssl, void *unused) {
  (void)version, (void)ssl, (void)unused;
  const uint8_t *bytes = data;
  const char *verb = is_sent ? "sent" : "received";
  if (type == SSL3_RT_HANDSHAKE) printf("%s %s\n", verb, message_name(bytes, size));
  if (type == SSL3_RT_ALERT) printf("%s alert %d\n", verb, bytes[1]);
  if (type != SSL3_RT_ACK) return;
  printf("%s ack", verb);
  for (size_t at = 2; at + RECORD_NUMBER_SIZE <= size; at += RECORD_NUMBER_SIZE) {
    printf(" %llu/%llu", uint64_at(bytes + at), uint64_at(bytes + at + 8));
  }
  printf("\n");
}

static void log_key(const SSL *ssl, const char *line) {
  (void)ssl;
  puts(line);
}

static int keep_ticket(SSL *ssl, SSL_SESSION *session) {
  (void)ssl;
  SSL_SESSION_free(ticket);
  ticket = session;
  puts("resumable");
  return 1;
}

static unsigned find_psk(SSL *ssl, const char *identity, uint8_t *key, unsigned key_room) {
  (void)ssl;
  if (strcmp(identity, setting("identity", "")) != 0 || psk_size > key_room) return 0;
  memcpy(key, psk, psk_size);
  return psk_size;
}

static unsigned offer_psk(SSL *ssl, const char *hint, char *identity, unsigned room, uint8_t *key,
                          unsigned key_room) {
  (void)hint;
  snprintf(identity, room, "%s", setting("identity", ""));
  return find_psk(ssl, identity, key, key_room);
}

static void use_psk(SSL_CTX *context, const char *hex) {
  while (psk_size < sizeof psk && sscanf(hex + 2 * psk_size, "%2hhx", &psk[psk_size]) == 1) psk_size++;
  SSL_CTX_set_psk_client_callback(context, offer_psk);
  SSL_CTX_set_psk_server_callback(context, find_psk);
  if (SSL_CTX_get_max_proto_version(context) != DTLS1_3_VERSION) return;
  const char *identity = setting("identity", "");
  SSL_CREDENTIAL *imported = SSL_CREDENTIAL_new_pre_shared_key(psk, psk_size, (const uint8_t *)identity,
                                                               strlen(identity), EVP_sha256(), NULL, 0);
  check(imported && SSL_CTX_add1_credential(context, imported), "psk");
}

static int select_alpn(SSL *ssl, const uint8_t **name, uint8_t *size, const uint8_t *offer,
                       unsigned offer_size, void *unused) {
  (void)ssl, (void)unused;
  int result = SSL_select_next_proto((uint8_t **)name, size, alpn, alpn_size, offer, offer_size);
  return result == OPENSSL_NPN_NEGOTIATED ? SSL_TLSEXT_ERR_OK : SSL_TLSEXT_ERR_ALERT_FATAL;
}

static void use_alpn(SSL_CTX *context, const char *names) {
  check(strlen(names) < sizeof alpn, "alpn");
  for (char *name = strtok(strcpy(buffer, names), ":"); name; name = strtok(NULL, ":")) {
    alpn[alpn_size++] = strlen(name);
    memcpy(alpn + alpn_size, name, strlen(name));
    alpn_size += strlen(name);
  }
  check(SSL_CTX_set_alpn_protos(context, alpn, alpn_size) == 0, "alpn");
  SSL_CTX_set_alpn_select_cb(context, select_alpn, NULL);
}

static SSL_CTX *new_context(void) {
  SSL_CTX *context = SSL_CTX_new(DTLS_method());
  const char *value;
  check(SSL_CTX_set_min_proto_version(context, version_named(setting("min", "1.2"))), "min");
  check(SSL_CTX_set_max_proto_version(context, version_named(setting("max", "1.3"))), "max");
  if ((value = setting("cert", NULL))) check(SSL_CTX_use_certificate_chain_file(context, value), "cert");
  if ((value = setting("key", NULL))) {
    check(SSL_CTX_use_PrivateKey_file(context, value, SSL_FILETYPE_PEM), "key");
  }
  if ((value = setting("ca", NULL))) {
    check(SSL_CTX_load_verify_locations(context, value, NULL), "ca");
    SSL_CTX_set_verify(context, SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT, NULL);
  }
  if ((value = setting("groups", NULL))) check(SSL_CTX_set1_groups_list(context, value), "groups");
  if ((value = setting("srtp", NULL))) check(SSL_CTX_set_srtp_profiles(context, value), "srtp");
  if ((value = setting("alpn", NULL))) use_alpn(context, value);
  if ((value = setting("psk", NULL))) use_psk(context, value);
  if (setting("keylog", NULL)) SSL_CTX_set_keylog_callback(context, log_key);

  /* BoringSSL's default list lacks Ed25519 and P-521. */
  static const uint16_t SCHEMES[] = {
      SSL_SIGN_ECDSA_SECP256R1_SHA256, SSL_SIGN_ECDSA_SECP384R1_SHA384, SSL_SIGN_ED25519,
      SSL_SIGN_RSA_PSS_RSAE_SHA256,    SSL_SIGN_RSA_PSS_RSAE_SHA384,    SSL_SIGN_RSA_PKCS1_SHA256,
      SSL_SIGN_ECDSA_SECP521R1_SHA512,
  };
  check(SSL_CTX_set_verify_algorithm_prefs(context, SCHEMES, sizeof SCHEMES / sizeof *SCHEMES), "schemes");
  /* A server that verifies clients resumes nothing without this. */
  check(SSL_CTX_set_session_id_context(context, (const uint8_t *)"peer", 4), "session context");
  SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_CLIENT);
  SSL_CTX_sess_set_new_cb(context, keep_ticket);
  SSL_CTX_set_options(context, SSL_OP_NO_QUERY_MTU);
  SSL_CTX_set_msg_callback(context, trace);
  return context;
}

static void offer_shares(SSL *ssl, const char *names) {
  uint16_t groups[MAX_GROUPS];
  size_t count = 0;
  snprintf(buffer, sizeof buffer, "%s", names);
  for (char *name = strtok(buffer, ":"); name; name = strtok(NULL, ":")) {
    check(count < MAX_GROUPS, "too many shares");
    groups[count++] = group_named(name);
  }
  check(SSL_set1_client_key_shares(ssl, groups, count), "shares");
}

static SSL *new_connection(SSL_CTX *context, bool is_server, int fd) {
  SSL *ssl = SSL_new(context);
  const char *value;
  check(SSL_set_fd(ssl, fd), "socket");
  check(SSL_set_mtu(ssl, atoi(setting("mtu", "1200"))), "mtu");
  if ((value = setting("timeout", NULL))) DTLSv1_set_initial_timeout_duration(ssl, atoi(value));
  if (is_server) {
    SSL_set_accept_state(ssl);
    return ssl;
  }
  SSL_set_connect_state(ssl);
  if ((value = setting("servername", NULL))) check(SSL_set_tlsext_host_name(ssl, value), "servername");
  if ((value = setting("shares", NULL))) offer_shares(ssl, value);
  if (ticket) check(SSL_set_session(ssl, ticket), "ticket");
  return ssl;
}

static int open_socket(bool is_server, int port) {
  struct sockaddr_in address = {AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}, {0}};
  struct sockaddr *name = (struct sockaddr *)&address;
  socklen_t size = sizeof address;
  int fd = socket(AF_INET, SOCK_DGRAM, 0);
  if (is_server) {
    check(bind(fd, name, size) == 0 && getsockname(fd, name, &size) == 0, "bind");
    printf("listening on %d\n", ntohs(address.sin_port));
    check(recvfrom(fd, buffer, sizeof buffer, MSG_PEEK, name, &size) >= 0, "recvfrom");
  }
  check(connect(fd, name, size) == 0 && fcntl(fd, F_SETFL, O_NONBLOCK) == 0, "connect");
  return fd;
}

static const char *or_empty(const char *text) { return text ? text : ""; }

static const char *json_boolean(bool value) { return value ? "true" : "false"; }

static void print_outcome(SSL *ssl) {
  const SRTP_PROTECTION_PROFILE *srtp = SSL_get_selected_srtp_profile(ssl);
  const uint8_t *protocol;
  unsigned protocol_size;
  uint8_t exported[EXPORTED_SIZE];
  SSL_get0_alpn_selected(ssl, &protocol, &protocol_size);
  check(SSL_export_keying_material(ssl, exported, sizeof exported, LABEL, strlen(LABEL), NULL, 0, 0), "export");
  printf("established {\"protocol\":\"%s\"", SSL_version(ssl) == DTLS1_3_VERSION ? "1.3" : "1.2");
  printf(",\"cipher\":\"%s\"", SSL_CIPHER_standard_name(SSL_get_current_cipher(ssl)));
  printf(",\"group\":\"%s\"", or_empty(SSL_get_group_name(SSL_get_group_id(ssl))));
  printf(",\"resumed\":%s", json_boolean(SSL_session_reused(ssl)));
  printf(",\"retried\":%s", json_boolean(SSL_used_hello_retry_request(ssl)));
  printf(",\"hasPeerCertificate\":%s", json_boolean(SSL_get0_peer_certificates(ssl) != NULL));
  printf(",\"servername\":\"%s\"", or_empty(SSL_get_servername(ssl, TLSEXT_NAMETYPE_host_name)));
  printf(",\"alpn\":\"%.*s\"", (int)protocol_size, or_empty((const char *)protocol));
  printf(",\"srtp\":\"%s\",\"exported\":\"", srtp ? srtp->name : "");
  for (size_t i = 0; i < sizeof exported; i++) printf("%02x", exported[i]);
  printf("\"}\n");
}

typedef struct {
  bool is_established, is_idle;
  uint16_t read_epoch, write_epoch;
} Reported;

static void print_changes(SSL *ssl, Reported *last) {
  if (!last->is_established || SSL_version(ssl) != DTLS1_3_VERSION) return;
  Reported now = {true, SSL_is_dtls_handshake_idle(ssl), SSL_get_dtls_read_epoch(ssl),
                  SSL_get_dtls_write_epoch(ssl)};
  if (now.read_epoch != last->read_epoch || now.write_epoch != last->write_epoch) {
    printf("epochs read=%d write=%d\n", now.read_epoch, now.write_epoch);
  }
  if (now.is_idle && !last->is_idle) puts("idle");
  *last = now;
}

/* Works through all that has arrived. Gives false once the peer has closed. */
static bool receive(SSL *ssl, Reported *reported) {
  for (;;) {
    int result = reported->is_established ? SSL_read(ssl, buffer, MAX_RECORD) : SSL_do_handshake(ssl);
    if (result <= 0) {
      int error = SSL_get_error(ssl, result);
      check(error == SSL_ERROR_WANT_READ || error == SSL_ERROR_ZERO_RETURN, SSL_error_description(error));
      print_changes(ssl, reported);
      return error == SSL_ERROR_WANT_READ;
    }
    if (reported->is_established) {
      fwrite(buffer, 1, result, stdout);
      if (setting("echo", NULL)) check(SSL_write(ssl, buffer, result) == result, "echo");
    } else {
      reported->is_established = true;
      print_outcome(ssl);
    }
  }
}

/* Waits for a datagram, a timer or a line. Gives whether there is a line. */
static bool await_input(SSL *ssl, bool takes_lines) {
  struct pollfd inputs[] = {{SSL_get_fd(ssl), POLLIN, 0}, {fileno(stdin), POLLIN, 0}};
  struct timeval left;
  int wait = DTLSv1_get_timeout(ssl, &left) ? left.tv_sec * 1000 + (left.tv_usec + 999) / 1000 : -1;
  check(poll(inputs, takes_lines ? 2 : 1, wait) >= 0, "poll");
  check(DTLSv1_handle_timeout(ssl) >= 0, "retransmission");
  return inputs[1].revents != 0;
}

/* Runs one session. Gives whether another is to follow. */
static bool converse(SSL *ssl) {
  Reported reported = {0};
  while (receive(ssl, &reported)) {
    if (!await_input(ssl, reported.is_established)) continue;
    if (!fgets(buffer, sizeof buffer, stdin)) return false;
    if (strcmp(buffer, "/reconnect\n") == 0) return true;
    if (strcmp(buffer, "/update\n") == 0) {
      check(SSL_key_update(ssl, SSL_KEY_UPDATE_NOT_REQUESTED), "update");
    } else if (strcmp(buffer, "/update requested\n") == 0) {
      check(SSL_key_update(ssl, SSL_KEY_UPDATE_REQUESTED), "update");
    } else {
      check(SSL_write(ssl, buffer, strlen(buffer)) > 0, "write");
    }
  }
  puts("closed");
  return SSL_is_server(ssl);
}

int main(int argc, char **argv) {
  check(argc >= 3, "usage: boringssl-peer client|server PORT [SETTING...]");
  settings = argv + 3;
  /* Lines in a buffer would be hidden from poll. */
  setvbuf(stdin, NULL, _IONBF, 0);
  bool is_server = strcmp(argv[1], "server") == 0;
  SSL_CTX *context = new_context();
  int fd = open_socket(is_server, atoi(argv[2]));
  for (bool goes_on = true; goes_on;) {
    SSL *ssl = new_connection(context, is_server, fd);
    goes_on = converse(ssl);
    SSL_shutdown(ssl);
    SSL_free(ssl);
  }
  return 0;
}
