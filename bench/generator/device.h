/* One client of a fleet. OpenSSL does its handshake, but has no heartbeats, so the records after that are ours. */
#ifndef DEVICE_H
#define DEVICE_H

#include "load.h"
#include "record.h"

/* A device that is not yet started keeps its hello to itself. */
enum stage { NOT_STARTED, SHAKING_HANDS, CONNECTED, FAILED };

struct device {
  uint32_t host;
  enum stage stage;

  /* These three matter only during the handshake. `due` is when its flight is to be repeated, in milliseconds. */
  SSL *handshake;
  double due;
  int retransmissions;

  int has_heartbeats;
  struct keys client_keys, server_keys;
  uint64_t records_sent;
  /* The serial number of the message whose echo is due, or 0. */
  uint64_t awaited;
  long heartbeats;
};

/* RFC 6347 §4.2.4.1, in milliseconds. The wait doubles from the first to the longest. */
enum { FIRST_WAIT = 1000, LONGEST_WAIT = 60000 };

/* device-handshake.c */
void handshake_prepare(int uses_psk);
void handshake_begin(struct device *device);
/* Makes the hello and holds it back. From FIRST_WAIT later on, `handshake_release` sends it at little cost. */
void handshake_hold(struct device *device);
void handshake_release(struct device *device);
/* These two can end the handshake, which sets `stage`, and on success the keys. */
void handshake_receive(struct device *device, const uint8_t *datagram, size_t size);
void handshake_retransmit(struct device *device);

/* device-session.c */
void session_send_awaited(struct device *device);
/* Answers heartbeats, and checks echoes. */
void session_receive(struct device *device, const uint8_t *datagram, size_t size);

/* What all sessions have had so far. */
extern struct tally {
  long echoes, heartbeats;
} tally;

#endif
