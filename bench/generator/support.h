#ifndef SUPPORT_H
#define SUPPORT_H

enum { MAX_DATAGRAM = 2048, PATIENCE_SECONDS = 5 };

/* On the monotonic clock. */
double milliseconds(void);

/* This process's CPU time so far, user and system. */
double cpu_microseconds(void);

/* Exits with `problem` and what errno and OpenSSL know of it, unless `ok`. */
void require(int ok, const char *problem);

#endif
