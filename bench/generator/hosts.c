#define _GNU_SOURCE
#include "hosts.h"
#include "load.h"

#include <errno.h>
#include <netinet/in.h>
#include <poll.h>
#include <sys/socket.h>

/* The system may cap it. */
enum { RECEIVE_BUFFER = 4 << 20 };

union packet_info {
  struct cmsghdr header;
  uint8_t room[CMSG_SPACE(sizeof(struct in_pktinfo))];
};

static struct sockaddr_in server;
static int udp;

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
}

size_t hosts_receive(uint32_t *host, uint8_t *datagram, int wait) {
  for (;;) {
    union packet_info info;
    struct sockaddr_in from;
    struct iovec bytes = {datagram, MAX_DATAGRAM};
    struct msghdr message = envelope(&from, &bytes, &info);
    ssize_t size = recvmsg(udp, &message, MSG_DONTWAIT);
    if (size < 0) {
      require(errno == EAGAIN, "cannot receive a datagram");
      errno = 0;
      if (poll(&(struct pollfd){.fd = udp, .events = POLLIN}, 1, wait) <= 0) return 0;
    } else if (from.sin_port == server.sin_port && from.sin_addr.s_addr == server.sin_addr.s_addr) {
      *host = ntohl(((struct in_pktinfo *)CMSG_DATA(&info.header))->ipi_addr.s_addr);
      return size;
    }
  }
}
