/*
 * A DTLS 1.2 peer with a PSK, for what the GnuTLS tools cannot do: ping as a client, say whether a ping was
 * answered, forbid pings, send large records, renegotiate at any time, and close as a server.
 *
 *   libgnutls-peer client|server PORT IDENTITY HEXKEY [forbid-pings | record-limit=SIZE | priority=STRING]
 *
 * It stays on 127.0.0.1, prints what it receives, and reads lines from stdin:
 *
 *   /ping SIZE     sends a heartbeat request, and prints GnuTLS's verdict on the response
 *   /send SIZE     sends one record of that many letters x, or prints why it cannot
 *   /renegotiate   starts a renegotiation
 *   other          is sent as it is
 *
 * At the end of stdin it sends close_notify.
 */
#include <arpa/inet.h>
#include <gnutls/dtls.h>
#include <gnutls/gnutls.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_RECORD = 16384, PING_TRIES = 3 };

static gnutls_datum_t hex_key;
static char buffer[MAX_RECORD];

static int check(int result) {
  if (result >= 0) return result;
  fprintf(stderr, "error: %s\n", gnutls_strerror(result));
  exit(1);
}

static void check_system(int result) {
  if (result >= 0) return;
  perror("error");
  exit(1);
}

static int look_up_key(gnutls_session_t session, const char *identity, gnutls_datum_t *key) {
  (void)session, (void)identity;
  return gnutls_hex_decode2(&hex_key, key);
}

/* A server takes the first sender for its client. */
static int open_socket(int is_server, int port) {
  struct sockaddr_in address = {AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}, {0}};
  struct sockaddr *name = (struct sockaddr *)&address;
  socklen_t size = sizeof address;
  int fd = socket(AF_INET, SOCK_DGRAM, 0);
  check_system(fd);
  if (is_server) {
    check_system(bind(fd, name, size));
    check_system(getsockname(fd, name, &size));
    printf("listening on %d\n", ntohs(address.sin_port));
    check_system(recvfrom(fd, buffer, sizeof buffer, MSG_PEEK, name, &size));
  }
  check_system(connect(fd, name, size));
  return fd;
}

static void set_psk(gnutls_session_t session, int is_server, const char *identity) {
  if (is_server) {
    gnutls_psk_server_credentials_t credentials;
    check(gnutls_psk_allocate_server_credentials(&credentials));
    gnutls_psk_set_server_credentials_function(credentials, look_up_key);
    check(gnutls_credentials_set(session, GNUTLS_CRD_PSK, credentials));
  } else {
    gnutls_psk_client_credentials_t credentials;
    check(gnutls_psk_allocate_client_credentials(&credentials));
    check(gnutls_psk_set_client_credentials(credentials, identity, &hex_key, GNUTLS_PSK_KEY_HEX));
    check(gnutls_credentials_set(session, GNUTLS_CRD_PSK, credentials));
  }
}

static void shake_hands(gnutls_session_t session) {
  static int count;
  int result;
  do result = gnutls_handshake(session);
  while (result < 0 && !gnutls_error_is_fatal(result));
  check(result);
  printf("handshake %d done\n", ++count);
}

static void obey(gnutls_session_t session, int is_server) {
  unsigned size;
  if (!fgets(buffer, sizeof buffer, stdin)) exit(check(gnutls_bye(session, GNUTLS_SHUT_WR)));
  if (sscanf(buffer, "/ping %u", &size) == 1) {
    int result = gnutls_heartbeat_ping(session, size, PING_TRIES, GNUTLS_HEARTBEAT_WAIT);
    printf("ping %u: %s\n", size, gnutls_strerror_name(result));
  } else if (sscanf(buffer, "/send %u", &size) == 1 && size <= sizeof buffer) {
    int result = gnutls_record_send(session, memset(buffer, 'x', size), size);
    if (result < 0) printf("send %u: %s\n", size, gnutls_strerror_name(result));
  } else if (strcmp(buffer, "/renegotiate\n") == 0) {
    if (is_server) check(gnutls_rehandshake(session));
    shake_hands(session);
  } else {
    check(gnutls_record_send(session, buffer, strlen(buffer)));
  }
}

static void receive(gnutls_session_t session) {
  int result = gnutls_record_recv(session, buffer, sizeof buffer);
  if (result == 0) exit(0);
  if (result == GNUTLS_E_HEARTBEAT_PING_RECEIVED) check(gnutls_heartbeat_pong(session, 0));
  else if (result == GNUTLS_E_REHANDSHAKE) shake_hands(session);
  else if (result != GNUTLS_E_AGAIN) printf("received %d: %.*s\n", result, check(result), buffer);
}

int main(int argc, char **argv) {
  if (argc < 5) return 2;
  int is_server = strcmp(argv[1], "server") == 0;
  int fd = open_socket(is_server, atoi(argv[2]));
  hex_key = (gnutls_datum_t){(unsigned char *)argv[4], strlen(argv[4])};
  /* A line in a stdio buffer would be hidden from poll. */
  setbuf(stdin, NULL);

  gnutls_session_t session;
  check(gnutls_init(&session, GNUTLS_DATAGRAM | (is_server ? GNUTLS_SERVER : GNUTLS_CLIENT)));
  const char *option = argc > 5 ? argv[5] : "";
  char priority[256] = "NORMAL:-VERS-ALL:+VERS-DTLS1.2:-KX-ALL:+PSK:+ECDHE-PSK";
  sscanf(option, "priority=%255s", priority);
  check(gnutls_priority_set_direct(session, priority, NULL));
  set_psk(session, is_server, argv[3]);
  int forbids = strcmp(option, "forbid-pings") == 0;
  int mode = forbids ? GNUTLS_HB_PEER_NOT_ALLOWED_TO_SEND : GNUTLS_HB_PEER_ALLOWED_TO_SEND;
  gnutls_heartbeat_enable(session, mode);
  unsigned limit;
  if (sscanf(option, "record-limit=%u", &limit) == 1) check(gnutls_record_set_max_recv_size(session, limit));
  gnutls_transport_set_int(session, fd);
  gnutls_dtls_set_mtu(session, MAX_RECORD);
  shake_hands(session);

  struct pollfd inputs[] = {{fd, POLLIN, 0}, {fileno(stdin), POLLIN, 0}};
  for (;;) {
    check_system(poll(inputs, 2, -1));
    if (inputs[0].revents) receive(session);
    else obey(session, is_server);
  }
}
