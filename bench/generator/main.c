/*
 * Loads a server on 127.0.0.1. Each line of input is an order, and is answered with a line of JSON. The end of
 * input ends the program. Each load's file describes its orders.
 */
#include "load.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char USAGE[] = "usage: load PORT echo PROTOCOL gcm|ccm8 SIZE IN_FLIGHT PEERS\n"
                            "       load PORT handshake PROTOCOL full|resumed\n"
                            "       load PORT fleet ecdsa|psk\n"
                            "       load PORT probe\n"
                            "       load PORT flood\n"
                            "PROTOCOL is dtls, dtls-unanswered or limit.";

/* From OpenSSL 3.2 on, the short tag is below the default security level. */
static const char CCM_8_SUITE[] = "ECDHE-ECDSA-AES128-CCM8:@SECLEVEL=0";

static int is(const char *word, const char *other) { return strcmp(word, other) == 0; }

/* `word` must be one of the two. */
static int is_second(const char *word, const char *first, const char *second) {
  require(is(word, first) || is(word, second), USAGE);
  return is(word, second);
}

static const struct protocol *protocol_named(const char *name) {
  if (is(name, "limit")) return &limit_protocol;
  return is_second(name, "dtls", "dtls-unanswered") ? &dtls_unanswered_protocol : &dtls_protocol;
}

int main(int argc, char **argv) {
  require(argc >= 3, USAGE);
  int port = atoi(argv[1]);
  require(port > 0 && port <= UINT16_MAX, "PORT is out of range");
  const char *load = argv[2];
  setvbuf(stdout, NULL, _IOLBF, 0);
  /* An order that waited in a buffer would be hidden from poll. */
  setvbuf(stdin, NULL, _IONBF, 0);

  if (argc == 8 && is(load, "echo")) {
    dtls_prepare(is_second(argv[4], "gcm", "ccm8") ? CCM_8_SUITE : ECDSA_SUITE, 0);
    run_echo(port, protocol_named(argv[3]), (struct echo_shape){atoi(argv[5]), atoi(argv[6]), atoi(argv[7])});
  } else if (argc == 5 && is(load, "handshake")) {
    dtls_prepare(ECDSA_SUITE, is_second(argv[4], "full", "resumed"));
    run_handshakes(port, protocol_named(argv[3]));
  } else if (argc == 4 && is(load, "fleet")) {
    run_fleet(port, is_second(argv[3], "ecdsa", "psk"));
  } else if (argc == 3 && is(load, "probe")) {
    dtls_prepare(ECDSA_SUITE, 0);
    run_probe(port);
  } else {
    require(argc == 3 && is(load, "flood"), USAGE);
    run_flood(port);
  }
  return EXIT_SUCCESS;
}
