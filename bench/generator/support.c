#define _GNU_SOURCE
#include "support.h"

#include <errno.h>
#include <openssl/err.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

static double nanoseconds(clockid_t clock) {
  struct timespec now;
  clock_gettime(clock, &now);
  return now.tv_sec * 1e9 + now.tv_nsec;
}

double milliseconds(void) { return nanoseconds(CLOCK_MONOTONIC) / 1e6; }

double cpu_microseconds(void) { return nanoseconds(CLOCK_PROCESS_CPUTIME_ID) / 1e3; }

void require(int ok, const char *problem) {
  if (ok) return;
  const char *name = program_invocation_short_name;
  int cause = errno;
  fprintf(stderr, "%s: %s\n", name, problem);
  if (cause == EAGAIN) fprintf(stderr, "%s: no answer in %d s\n", name, PATIENCE_SECONDS);
  else if (cause == ECONNREFUSED) fprintf(stderr, "%s: the server has gone\n", name);
  else if (cause == EMFILE) fprintf(stderr, "%s: too many sockets, so raise `ulimit -n`\n", name);
  ERR_print_errors_fp(stderr);
  exit(EXIT_FAILURE);
}
