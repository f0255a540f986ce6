/* One socket that speaks from any address in 127.0.0.0/8, so a crowd needs one descriptor. Linux only. */
#ifndef HOSTS_H
#define HOSTS_H

#include <stddef.h>
#include <stdint.h>

/* Opens the socket, which sends only to `port` on 127.0.0.1. Returns its descriptor. */
int hosts_open(int port);

/* A host is an IPv4 address, in host byte order. */
void hosts_send(uint32_t host, const uint8_t *datagram, size_t size);

/* Waits up to `wait` milliseconds for a datagram of the server's, of up to MAX_DATAGRAM bytes. Returns 0 for none. */
size_t hosts_receive(uint32_t *host, uint8_t *datagram, int wait);

/* How many datagrams the socket has lost for want of room. */
long hosts_dropped(void);

#endif
