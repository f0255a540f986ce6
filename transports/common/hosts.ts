import { lookup } from 'node:dns/promises';
import { isIP } from 'node:net';
import { catchError, defer, map, type Observable, of, switchMap } from 'rxjs';
import { type Address, withoutBrackets } from '../../lib/base/address.js';
import { invalidOption } from '../../lib/base/check.js';
import { DtlsError, messageOf } from '../../lib/base/errors.js';

/** How a dual-stack socket spells an IPv4 peer. */
export const MAPPED = '::ffff:';

export function readHost(host: unknown, name = 'host'): string {
  if (typeof host !== 'string' || host === '') {
    throw invalidOption(name, 'must be a host name or an IP address');
  }
  return withoutBrackets(host);
}

/** A dual-stack socket spells an IPv4 peer with a prefix, which users do not see. A Unix socket has no address. */
export function addressOf(host = '', port = 0): Address {
  return { host: host.startsWith(MAPPED) && host.includes('.') ? host.slice(MAPPED.length) : host, port };
}

/** Emits the host's addresses, IPv4 first, and at once for a literal. */
export function resolveAll(host: string, family = 0): Observable<string[]> {
  if (isIP(host)) return of([host]);
  return defer(() => lookup(host, { all: true, family })).pipe(
    map((found) => found.toSorted((a, b) => a.family - b.family).map(({ address }) => address)),
    catchError((cause: unknown) => {
      throw new DtlsError('transport_failed', `Cannot resolve ${host}: ${messageOf(cause)}`, { cause });
    }),
  );
}

/** Emits one of the host's addresses. `turn` walks through them. */
export function resolve(host: string, turn: number, family = 0): Observable<string> {
  return resolveAll(host, family).pipe(map((found) => found[turn % found.length] ?? host));
}

/**
 * Binds to the `host` option of a listener, or without one to every address of the families that the system
 * has. `bind` is given an IP address, and fails with the system's error as `cause`.
 */
export function bindTo<T>(host: unknown, bind: (ip: string) => Observable<T>): Observable<T> {
  if (host !== undefined) return resolve(readHost(host), 0).pipe(switchMap(bind));
  return bind('::').pipe(
    catchError((error: unknown) => {
      const code = (error as { cause?: NodeJS.ErrnoException } | undefined)?.cause?.code;
      if (code === 'EAFNOSUPPORT' || code === 'EADDRNOTAVAIL') return bind('0.0.0.0');
      throw error;
    }),
  );
}
