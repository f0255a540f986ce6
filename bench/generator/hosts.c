#define _GNU_SOURCE
#include "hosts.h"
#include "support.h"

#include <errno.h>
#include <linux/sock_diag.h>
#include <netinet/in.h>
#include <poll.h>
#include <string.h>
#include <sys/socket.h>

/* The system may cap it. */
enum { RECEIVE_BUFFER = 4 << 20 };
enum { QUEUE_SIZE = 1 << 15, BATCH = 64 };

union packet_info {
  struct cmsghdr header;
  uint8_t room[CMSG_SPACE(sizeof(struct in_pktinfo))];
};

static struct sockaddr_in server;
static int udp;

/*
 * Real devices have a socket each, and one's burst costs another nothing. So that the shared socket does not
 * overflow, it is emptied into this queue after every BATCH datagrams that are sent or taken.
 */
static struct arrival {
  struct sockaddr_in from;
  union packet_info info;
  struct iovec extent;
  uint8_t bytes[MAX_DATAGRAM];
} queue[QUEUE_SIZE];
static size_t oldest, waiting, since_collected;

int hosts_open(int port) {
  server = (struct sockaddr_in){.sin_family = AF_INET, .sin_port = htons(port)};
  server.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
  /* Only the wildcard receives for every address. Binding to the device keeps it on loopback. */
  struct sockaddr_in any = {.sin_family = AF_INET};
  int on = 1, buffer = RECEIVE_BUFFER;
  udp = socket(AF_INET, SOCK_DGRAM, 0);
  require(udp >= 0 && setsockopt(udp, SOL_SOCKET, SO_BINDTODEVICE, "lo", sizeof "lo") == 0 &&
              setsockopt(udp, SOL_SOCKET, SO_RCVBUF, &buffer, sizeof buffer) == 0 &&
              setsockopt(udp, IPPROTO_IP, IP_PKTINFO, &on, sizeof on) == 0 &&
              bind(udp, (struct sockaddr *)&any, sizeof any) == 0,
          "cannot open a socket for all of loopback, which needs Linux 5.7 or later");
  return udp;
}

static struct msghdr envelope(struct sockaddr_in *peer, struct iovec *bytes, union packet_info *info) {
  return (struct msghdr){.msg_name = peer,
                         .msg_namelen = sizeof *peer,
                         .msg_iov = bytes,
                         .msg_iovlen = 1,
                         .msg_control = info,
                         .msg_controllen = sizeof *info};
}

/* Returns whether the socket may have more. */
static int collect_batch(void) {
  struct mmsghdr messages[BATCH];
  struct arrival *arrivals[BATCH];
  for (size_t index = 0; index < BATCH; index++) {
    struct arrival *arrival = arrivals[index] = &queue[(oldest + waiting + index) % QUEUE_SIZE];
    arrival->extent = (struct iovec){arrival->bytes, MAX_DATAGRAM};
    messages[index].msg_hdr = envelope(&arrival->from, &arrival->extent, &arrival->info);
  }
  int count = recvmmsg(udp, messages, BATCH, MSG_DONTWAIT, NULL);
  require(count >= 0 || errno == EAGAIN, "cannot receive a datagram");
  errno = 0;
  for (int index = 0; index < count; index++, waiting++) arrivals[index]->extent.iov_len = messages[index].msg_len;
  return count == BATCH;
}

static void collect(void) {
  since_collected = 0;
  /* The start of the queue is still in the cache. */
  if (waiting == 0) oldest = 0;
  for (int has_more = 1; has_more && waiting + BATCH <= QUEUE_SIZE;) has_more = collect_batch();
}

void hosts_send(uint32_t host, const uint8_t *datagram, size_t size) {
  require(host >> 24 == IN_LOOPBACKNET, "an address is outside loopback");
  union packet_info info = {.room = {0}};
  info.header.cmsg_len = CMSG_LEN(sizeof(struct in_pktinfo));
  info.header.cmsg_level = IPPROTO_IP;
  info.header.cmsg_type = IP_PKTINFO;
  ((struct in_pktinfo *)CMSG_DATA(&info.header))->ipi_spec_dst.s_addr = htonl(host);
  struct iovec bytes = {(void *)datagram, size};
  struct msghdr message = envelope(&server, &bytes, &info);
  require(sendmsg(udp, &message, 0) == (ssize_t)size, "cannot send a datagram");
  if (++since_collected >= BATCH) collect();
}

size_t hosts_receive(uint32_t *host, uint8_t *datagram, int wait) {
  for (;;) {
    if (waiting == 0 || ++since_collected >= BATCH) collect();
    if (waiting == 0) {
      if (poll(&(struct pollfd){.fd = udp, .events = POLLIN}, 1, wait) <= 0) return 0;
      continue;
    }
    struct arrival *arrival = &queue[oldest];
    oldest = (oldest + 1) % QUEUE_SIZE;
    waiting--;
    if (arrival->from.sin_port != server.sin_port || arrival->from.sin_addr.s_addr != server.sin_addr.s_addr) continue;
    *host = ntohl(((struct in_pktinfo *)CMSG_DATA(&arrival->info.header))->ipi_addr.s_addr);
    memcpy(datagram, arrival->bytes, arrival->extent.iov_len);
    return arrival->extent.iov_len;
  }
}

long hosts_dropped(void) {
  uint32_t figures[SK_MEMINFO_VARS];
  socklen_t size = sizeof figures;
  require(getsockopt(udp, SOL_SOCKET, SO_MEMINFO, figures, &size) == 0, "cannot read the socket's drops");
  return figures[SK_MEMINFO_DROPS];
}
