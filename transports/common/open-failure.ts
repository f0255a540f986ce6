import type { Server } from 'node:net';
import { type Address, formatAddress } from '../../lib/base/address.js';
import { DtlsError } from '../../lib/base/errors.js';

export function cannot(action: 'reach' | 'listen on', address: Address, cause: Error): DtlsError {
  const message = `Cannot ${action} ${formatAddress(address)}: ${cause.message}`;
  return new DtlsError('transport_failed', message, { cause });
}

/** These say only that this machine lacks an address family, or a route. */
const NO_ROUTE = new Set<string | undefined>(['ENETUNREACH', 'EADDRNOTAVAIL', 'EAFNOSUPPORT']);

/** One error for the system's errors on all addresses of a name. Its `code` is that of an attempt which left this machine, if any did. */
export function allFailed(errors: readonly NodeJS.ErrnoException[]): Error {
  const telling = errors.find(({ code }) => !NO_ROUTE.has(code)) ?? errors[0];
  if (telling && errors.length === 1) return telling;
  const message = errors.map((error) => error.message).join('; ');
  return Object.assign(new AggregateError(errors, message), { code: telling?.code });
}

/** Takes all of the server's errors. Once it is bound, one is only a failed accept, as when descriptors run out. */
export function onBindFailure(server: Server, address: Address, fail: (error: DtlsError) => void): void {
  server.on('error', (cause) => {
    if (!server.listening) fail(cannot('listen on', address, cause));
  });
}
