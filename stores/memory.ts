import { checkInteger, checkKeys } from '../lib/base/check.js';
import type { SessionStore } from '../lib/persist/session-store.js';
import { BoundedMap } from './common/bounded-map.js';

/** The bounds of a {@link memorySessionStore}. */
export interface MemorySessionStoreOptions {
  /** How many sessions the store holds, from 1 to 8,388,607. Default: 10,000. */
  readonly maxEntries?: number | undefined;
  /** How many bytes its keys and values may take together. Default: 16 MiB. */
  readonly maxBytes?: number | undefined;
}

/** As many as V8's Map is sure to hold while entries come and go. */
const MAX_ENTRIES = 2 ** 23 - 1;

/**
 * Keeps the state for resumption in this process's memory. It is the default of `resumption.store`, so call it only to
 * change its bounds or to share it. When it is full, the entry that was used least recently leaves. It has no clock, so
 * an expired entry stays until it is displaced or deleted.
 *
 * @example
 * const store = memorySessionStore({ maxEntries: 50_000 });
 */
export function memorySessionStore(options: MemorySessionStoreOptions = {}): SessionStore {
  checkKeys('', options, ['maxEntries', 'maxBytes']);
  const { maxEntries = 10_000, maxBytes = 16 * 1024 * 1024 } = options;
  const entries = new BoundedMap({
    maxEntries: checkInteger('maxEntries', maxEntries, 1, MAX_ENTRIES),
    maxBytes: checkInteger('maxBytes', maxBytes, 1, Number.MAX_SAFE_INTEGER),
  });

  // Values are copied both ways: a caller may wipe its secret, and a view would keep its whole buffer alive.
  return {
    get: (key) => entries.get(key)?.slice(),
    set: (key, value) => entries.set(key, new Uint8Array(value)),
    delete: (key) => entries.delete(key),
  };
}
