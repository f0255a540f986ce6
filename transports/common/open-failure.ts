import type { Server } from 'node:net';
import { type Address, formatAddress } from '../../lib/base/address.js';
import { DtlsError } from '../../lib/base/errors.js';

export function cannot(action: 'reach' | 'listen on', address: Address, cause: Error): DtlsError {
  const message = `Cannot ${action} ${formatAddress(address)}: ${cause.message}`;
  return new DtlsError('transport_failed', message, { cause });
}

/** Takes all of the server's errors. Once it is bound, one is only a failed accept, as when descriptors run out. */
export function onBindFailure(server: Server, address: Address, fail: (error: DtlsError) => void): void {
  server.on('error', (cause) => {
    if (!server.listening) fail(cannot('listen on', address, cause));
  });
}
