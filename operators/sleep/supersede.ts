import { EMPTY, ignoreElements, merge, type Observable, switchMap } from 'rxjs';
import type { Address } from '../../lib/base/address.js';
import type { CryptoProvider } from '../../lib/crypto/provider.js';
import { sessionKey } from '../../lib/sleep/store-keys.js';
import { VACANT } from '../../lib/sleep/values.js';
import { pointName } from './names.js';
import type { Sleepers } from './sleepers.js';

/** A peer that has made a handshake. */
export interface Newcomer {
  readonly name: string;
  readonly address: Address;
  readonly id: Uint8Array | undefined;
  readonly heardAt: number;
}

/**
 * A new session replaces a session that sleeps at its address (RFC 6347 §4.2.8). It also takes over the peer's name, or
 * a command would wake a session that the device has left. An older session with a Connection ID stays in the store,
 * since devices may share a name.
 */
export function supersede(
  { store, turns }: Sleepers,
  crypto: CryptoProvider,
  { name, address, id, heardAt }: Newcomer,
): Observable<never> {
  const addressKey = sessionKey(crypto, address);
  const vacate = store.get(addressKey).pipe(
    switchMap((slot) => {
      const held = store.peek(slot);
      return held?.kind === 'session' && held.heardAt <= heardAt ? store.swap(slot, VACANT) : EMPTY;
    }),
  );
  return merge(
    turns.take(addressKey, vacate),
    pointName(store, crypto, name, { key: sessionKey(crypto, address, id), heardAt }),
  ).pipe(ignoreElements());
}
