import { lookup } from 'node:dns/promises';
import { isIP } from 'node:net';
import { catchError, defer, map, type Observable, of, switchMap } from 'rxjs';
import { type Address, withoutBrackets } from '../../lib/base/address.js';
import { invalidOption } from '../../lib/base/check.js';
import { DtlsError, messageOf } from '../../lib/base/errors.js';

/** How a dual-stack socket spells an IPv4 peer. */
export const MAPPED = '::ffff:';

/** How long one address of a name is tried before the next address is tried beside it (RFC 8305 §5). */
export const ATTEMPT_DELAY = 250;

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

/** Emits the host's addresses in the system's order, and at once for a literal. */
export function lookUp(host: string, family = 0): Observable<string[]> {
  if (isIP(host)) return of([host]);
  return defer(() => lookup(host, { all: true, family })).pipe(
    map((found) => [...new Set(found.map(({ address }) => address))]),
    catchError((cause: unknown) => {
      throw new DtlsError('transport_failed', `Cannot resolve ${host}: ${messageOf(cause)}`, { cause });
    }),
  );
}

/** Like `lookUp`, with the IPv4 addresses first. */
export function resolveAll(host: string, family = 0): Observable<string[]> {
  return lookUp(host, family).pipe(map((found) => found.toSorted((a, b) => isIP(a) - isIP(b))));
}

/** Takes from each family in turn, so that a broken family delays the other by one attempt (RFC 8305 §4). */
export function interleave(hosts: readonly string[]): string[] {
  const first = hosts.filter((host) => isIP(host) === isIP(hosts[0] ?? ''));
  const second = hosts.filter((host) => !first.includes(host));
  return hosts.flatMap((_, index) => [first[index], second[index]]).filter((host) => host !== undefined);
}

export const wildcardFor = (host: string): string => (isIP(host) === 6 ? '::' : '0.0.0.0');

/** Returns the system's error that a `DtlsError` wraps. */
export function causeOf(error: unknown): NodeJS.ErrnoException | undefined {
  return (error as { cause?: NodeJS.ErrnoException } | undefined)?.cause;
}

/**
 * Binds to the first address of a listener's `host` that this machine has, or without a `host` to every address
 * of the families that it has. `bind` is given an IP address, and fails with the system's error as `cause`.
 */
export function bindTo<T>(
  host: unknown,
  bind: (ip: string) => Observable<T>,
  resolve = resolveAll,
): Observable<T> {
  function inTurn([ip = '', ...others]: string[]): Observable<T> {
    return bind(ip).pipe(
      catchError((error: unknown) => {
        const code = causeOf(error)?.code;
        if (others.length > 0 && (code === 'EAFNOSUPPORT' || code === 'EADDRNOTAVAIL')) return inTurn(others);
        throw error;
      }),
    );
  }

  return host === undefined ? inTurn(['::', '0.0.0.0']) : resolve(readHost(host)).pipe(switchMap(inTurn));
}
