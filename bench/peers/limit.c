/*
 * The C limit: the system calls and the cryptography of an echo, with no protocol. It has no handshake, sessions,
 * replay window or timers, and one key for each direction, whose schedule is set once.
 * Of what servers/control.js describes, it answers `cpu`.
 */
#define _GNU_SOURCE
#include "../generator/record.h"

#include <arpa/inet.h>
#include <pthread.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>

enum { BATCH = 64 };

static int udp;
static struct mmsghdr messages[BATCH];
static struct datagram {
  struct sockaddr_in peer;
  struct iovec extent;
  uint8_t bytes[MAX_DATAGRAM];
} datagrams[BATCH];

/* The answer takes the datagram's place. */
static void answer(struct datagram *datagram, size_t size) {
  static uint64_t serial;
  struct content content;
  record_open(&FIXED_CLIENT_KEYS, datagram->bytes, size, &content);
  datagram->extent.iov_len =
      record_seal(&FIXED_SERVER_KEYS, serial++, content.type, content.bytes, content.size, datagram->bytes);
}

static void *serve(void *unused) {
  for (int index = 0; index < BATCH; index++) {
    struct datagram *datagram = &datagrams[index];
    datagram->extent = (struct iovec){datagram->bytes, MAX_DATAGRAM};
    messages[index].msg_hdr = (struct msghdr){.msg_name = &datagram->peer,
                                              .msg_namelen = sizeof datagram->peer,
                                              .msg_iov = &datagram->extent,
                                              .msg_iovlen = 1};
  }
  for (;;) {
    int count = recvmmsg(udp, messages, BATCH, MSG_WAITFORONE, NULL);
    require(count > 0, "cannot receive");
    for (int index = 0; index < count; index++) answer(&datagrams[index], messages[index].msg_len);
    require(sendmmsg(udp, messages, count, 0) == count, "cannot send");
    for (int index = 0; index < count; index++) datagrams[index].extent.iov_len = MAX_DATAGRAM;
  }
  return unused;
}

int main(void) {
  struct sockaddr_in local = {.sin_family = AF_INET, .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
  socklen_t size = sizeof local;
  pthread_t server;
  udp = socket(AF_INET, SOCK_DGRAM, 0);
  require(udp >= 0 && bind(udp, (struct sockaddr *)&local, size) == 0 &&
              getsockname(udp, (struct sockaddr *)&local, &size) == 0 &&
              pthread_create(&server, NULL, serve, NULL) == 0,
          "cannot listen");

  setvbuf(stdout, NULL, _IOLBF, 0);
  printf("%d\n", ntohs(local.sin_port));
  for (char question[16]; fgets(question, sizeof question, stdin);) {
    require(strcmp(question, "cpu\n") == 0, "a question is unknown");
    printf("%.0f\n", cpu_microseconds());
  }
  return 0;
}
