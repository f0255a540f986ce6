/*
 * Junk and hellos without a cookie, each from a loopback address of its own, in equal shares of five kinds.
 * An order is a number of datagrams. The answer has the totals so far.
 *
 * A server answers each whole hello, in the order of arrival. Limiting the unanswered ones thus keeps it busy
 * without overflowing its socket, where the kernel would drop the flood before the server had to.
 */
#include "hosts.h"
#include "load.h"

#include <openssl/rand.h>
#include <stdio.h>
#include <string.h>

/* From 127.128.0.0 on. servers/gateway.js knows the flood by that. */
enum { FIRST_HOST = 0x7f800000, HOSTS = 1 << 22 };
enum { UNANSWERED_HELLOS = 24 };
enum kind { NOISE, STRAY_RECORD, HALF_HELLO, HELLO_12, HELLO_13, KINDS };

enum { RECORD_HEADER = 13, MESSAGE_HEADER = 12, HEADERS = RECORD_HEADER + MESSAGE_HEADER };
enum { HANDSHAKE = 22, APPLICATION_DATA = 23, CLIENT_HELLO = 1, SERVER_HELLO = 2, HELLO_VERIFY_REQUEST = 3 };
enum { VERSION_SIZE = 2, RANDOM_SIZE = 32, SHARE_SIZE = 32 };

/* What follows the random in a ClientHello of RFC 6347 §4.2.1. */
static const uint8_t OFFER_12[] = {
    0, 0,                            /* No session ID, no cookie */
    0, 2, 0xc0, 0x2b, 1, 0,          /* ECDHE-ECDSA-AES128-GCM, no compression */
    0, 22,                           /* Extensions */
    0, 10, 0, 6, 0, 4, 0, 29, 0, 23, /* supported_groups: X25519, P-256 */
    0, 13, 0, 4, 0, 2, 4, 3,         /* signature_algorithms: ECDSA with SHA-256 */
    0, 23, 0, 0,                     /* extended_master_secret */
};

/* The same for RFC 9147 §5.3, up to the bytes of the key share. */
static const uint8_t OFFER_13[] = {
    0, 0,                              /* No session ID, no cookie */
    0, 2, 0x13, 0x01, 1, 0,            /* TLS_AES_128_GCM_SHA256, no compression */
    0, 67,                             /* Extensions */
    0, 10, 0, 6, 0, 4, 0, 29, 0, 23,   /* supported_groups: X25519, P-256 */
    0, 13, 0, 4, 0, 2, 4, 3,           /* signature_algorithms: ECDSA with SHA-256 */
    0, 43, 0, 3, 2, 0xfe, 0xfc,        /* supported_versions: 1.3 */
    0, 51, 0, 38, 0, 36, 0, 29, 0, 32, /* key_share: X25519 */
};

static long sent, hellos, unanswered, verify_requests, retry_requests;

static void put_uint16(uint8_t *bytes, size_t number) {
  bytes[0] = number >> 8;
  bytes[1] = number;
}

/* Puts a header before the `size` bytes of a record's content, and returns the size of both. */
static size_t frame(uint8_t *datagram, uint8_t type, int epoch, size_t size) {
  memset(datagram, 0, RECORD_HEADER);
  datagram[0] = type;
  put_uint16(datagram + 1, DTLS1_2_VERSION);
  put_uint16(datagram + 3, epoch);
  put_uint16(datagram + RECORD_HEADER - 2, size);
  return RECORD_HEADER + size;
}

/* The random and the key share are the random bytes that `datagram` already holds. */
static size_t write_hello(uint8_t *datagram, enum kind kind) {
  const uint8_t *offer = kind == HELLO_12 ? OFFER_12 : OFFER_13;
  size_t offer_size = kind == HELLO_12 ? sizeof OFFER_12 : sizeof OFFER_13;
  size_t size = VERSION_SIZE + RANDOM_SIZE + offer_size + (kind == HELLO_12 ? 0 : SHARE_SIZE);
  size_t fragment_size = kind == HALF_HELLO ? size / 2 : size;

  uint8_t *message = datagram + RECORD_HEADER, *body = datagram + HEADERS;
  memset(message, 0, MESSAGE_HEADER);
  message[0] = CLIENT_HELLO;
  put_uint16(message + 2, size);
  put_uint16(message + MESSAGE_HEADER - 2, fragment_size);
  put_uint16(body, DTLS1_2_VERSION);
  memcpy(body + VERSION_SIZE + RANDOM_SIZE, offer, offer_size);
  return frame(datagram, HANDSHAKE, 0, MESSAGE_HEADER + fragment_size);
}

static void send_next(void) {
  uint8_t datagram[MTU];
  uint16_t dice;
  require(RAND_bytes(datagram, sizeof datagram) == 1 && RAND_bytes((uint8_t *)&dice, sizeof dice) == 1,
          "no random bytes");
  enum kind kind = sent % KINDS;
  size_t size = 1 + dice % (MTU - RECORD_HEADER);
  if (kind == STRAY_RECORD) size = frame(datagram, APPLICATION_DATA, 1, size);
  else if (kind != NOISE) size = write_hello(datagram, kind);
  hosts_send(FIRST_HOST + sent++ % HOSTS, datagram, size);
  if (kind != HELLO_12 && kind != HELLO_13) return;
  hellos++;
  unanswered++;
}

/* After a second without an answer, those that are due count as lost. */
static void await_answers(long at_most) {
  static int silent_seconds;
  while (unanswered > at_most) {
    uint8_t answer[MAX_DATAGRAM];
    uint32_t host;
    size_t size = hosts_receive(&host, answer, 1000);
    silent_seconds = size == 0 ? silent_seconds + 1 : 0;
    require(silent_seconds < PATIENCE_SECONDS, "the server does not answer hellos");
    unanswered = size == 0 ? 0 : unanswered - 1;
    if (size < HEADERS || answer[0] != HANDSHAKE) continue;
    verify_requests += answer[RECORD_HEADER] == HELLO_VERIFY_REQUEST;
    retry_requests += answer[RECORD_HEADER] == SERVER_HELLO;
  }
}

void run_flood(int port) {
  hosts_open(port);
  for (long count; scanf("%ld", &count) == 1;) {
    for (; count > 0; count--) {
      send_next();
      await_answers(UNANSWERED_HELLOS);
    }
    await_answers(0);
    printf("{\"sent\":%ld,\"hellos\":%ld,\"verifyRequests\":%ld,\"retryRequests\":%ld}\n", sent, hellos,
           verify_requests, retry_requests);
  }
}
