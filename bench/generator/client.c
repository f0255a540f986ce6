#include "load.h"

#include <arpa/inet.h>
#include <sys/socket.h>
#include <sys/time.h>

struct client client_connect(const struct protocol *protocol, int port) {
  struct sockaddr_in server = {.sin_family = AF_INET, .sin_port = htons(port)};
  server.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
  struct timeval patience = {.tv_sec = PATIENCE_SECONDS};
  struct client client = {.udp = socket(AF_INET, SOCK_DGRAM, 0)};
  require(client.udp >= 0 && setsockopt(client.udp, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience) == 0 &&
              connect(client.udp, (struct sockaddr *)&server, sizeof server) == 0,
          "cannot open a socket");
  protocol->open(&client);
  return client;
}
