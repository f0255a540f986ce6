import {
  type OriginStoreOptions,
  originStoreInMemory,
  type SyncOriginStore,
} from '../lib/origin-bound/store-rules.js';

/**
 * Keeps a client's origin-bound certificates in this process's memory, so each run is a new client. When it
 * is full, `add` throws `store_failed`: no identity is dropped before it expires or is deleted.
 *
 * @example
 * const store = memoryOriginStore();
 * store.delete('https://gateway.example:5684');
 */
export function memoryOriginStore(options: OriginStoreOptions = {}): SyncOriginStore {
  return originStoreInMemory(options);
}
