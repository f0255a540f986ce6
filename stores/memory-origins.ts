import {
  type OriginStoreOptions,
  originStoreInMemory,
  type SyncOriginStore,
} from '../lib/origin-bound/store-rules.js';

/**
 * Keeps a client's origin-bound certificates in this process's memory, so each run is a new client.
 *
 * @example
 * const store = memoryOriginStore();
 * dtlsClient({ ca, originBound: { store } });
 * store.delete('https://gateway.example:5684');
 */
export function memoryOriginStore(options: OriginStoreOptions = {}): SyncOriginStore {
  return originStoreInMemory(options);
}
