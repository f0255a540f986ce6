/*
 * Preloaded into gnutls-serv, which has no option for its address. It asks getaddrinfo for the wildcard, and
 * gets LOOPBACK_HOST instead. Unlike a network namespace, this takes no privilege.
 */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <netdb.h>
#include <stdlib.h>

int getaddrinfo(const char *host, const char *service, const struct addrinfo *hints, struct addrinfo **found) {
  __typeof__(getaddrinfo) *next = dlsym(RTLD_NEXT, "getaddrinfo");
  return next(host ? host : getenv("LOOPBACK_HOST"), service, hints, found);
}
