import type { Server } from 'node:net';
import { type Address, formatAddress } from '../../lib/base/address.js';
import { DtlsError } from '../../lib/base/errors.js';

export function cannot(action: 'reach' | 'listen on', address: Address, cause: Error): DtlsError {
  const message = `Cannot ${action} ${formatAddress(address)}: ${cause.message}`;
  return new DtlsError('transport_failed', message, { cause });
}

/** These say only that this machine lacks an address family, or a route. */
const NO_ROUTE = new Set<string | undefined>(['ENETUNREACH', 'EADDRNOTAVAIL', 'EAFNOSUPPORT']);

/**
 * Joins the system's errors for all addresses of a name into one error. Its `code` comes from an attempt that had a
 * route, if any did.
 */
export function allFailed(errors: readonly NodeJS.ErrnoException[]): Error {
  const telling = errors.find(({ code }) => !NO_ROUTE.has(code)) ?? errors[0];
  if (telling && errors.length === 1) return telling;
  const message = errors.map((error) => error.message).join('; ');
  return Object.assign(new AggregateError(errors, message), { code: telling?.code });
}

/**
 * Handles all of the server's errors. Once the server is bound, an error is only a failed accept, as when descriptors
 * run out, and is ignored.
 */
export function onBindFailure(server: Server, address: Address, fail: (error: DtlsError) => void): void {
  server.on('error', (cause) => {
    if (!server.listening) fail(cannot('listen on', address, cause));
  });
}
