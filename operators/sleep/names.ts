import { defer, type Observable, of, switchMap } from 'rxjs';
import type { CryptoProvider } from '../../lib/crypto/provider.js';
import { nameKey } from '../../lib/sleep/store-keys.js';
import type { NamePointer } from '../../lib/sleep/values.js';
import type { SealedStore } from './sealed-store.js';

/** Points a name at a session's key, unless another session of that name was heard later. Emits once that is done. */
export function pointName(
  store: SealedStore,
  crypto: CryptoProvider,
  name: string,
  pointer: Omit<NamePointer, 'kind'>,
): Observable<unknown> {
  if (name === '') return of(undefined);
  return defer(() => store.get(nameKey(crypto, name))).pipe(
    switchMap((slot) => {
      const held = store.peek(slot);
      const isOutdone = held?.kind === 'name' && held.key !== pointer.key && held.heardAt > pointer.heardAt;
      // If the swap loses, another session of that name was active at the same moment, and either will do.
      return isOutdone ? of(undefined) : store.swap(slot, { kind: 'name', ...pointer });
    }),
  );
}
