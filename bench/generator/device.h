/* One client of a fleet. OpenSSL does its handshake, but has no heartbeats, so the records after that are ours. */
#ifndef DEVICE_H
#define DEVICE_H

#include "load.h"
#include "record.h"

struct device {
  uint32_t host;
  /* Only during the handshake. */
  SSL *handshake;
  int has_heartbeats;
  struct keys client_keys, server_keys;
  uint64_t records_sent;
  /* The serial number of the message whose echo is due, or 0. */
  uint64_t awaited;
  long heartbeats;
};

/* device-handshake.c */
void handshake_prepare(int uses_psk);
void handshake_begin(struct device *device);
/* The last datagram of the handshake sets the keys and clears `handshake`. */
void handshake_receive(struct device *device, const uint8_t *datagram, size_t size);
void handshake_retransmit_if_due(struct device *device);

#endif
