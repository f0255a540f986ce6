import { checkKeys, invalidOption } from '../lib/base/check.js';
import type { OriginCertificate, OriginKey, OriginStore } from '../lib/origin-bound/store.js';
import {
  COST_OF_LOSS,
  isKeyBytes,
  isOriginCertificate,
  maxEntriesOf,
  type OriginStoreOptions,
  originStoreOn,
  type SyncOriginStore,
} from '../lib/origin-bound/store-rules.js';
import { type TableLayout, transact } from './indexeddb/table.js';

export interface IndexedDbOriginStoreOptions extends OriginStoreOptions {
  /** Of a database that holds nothing else. Default: `rxjs-dtls-origins`. */
  readonly name?: string | undefined;
}

/** One of the package's own stores, which answers with promises. To write a store, implement `OriginStore`. */
export interface AsyncOriginStore extends OriginStore {
  get(origin: string, now: number): Promise<readonly OriginCertificate[]>;
  add(certificate: OriginCertificate, now: number): Promise<OriginCertificate>;
  /** That server then sees a new client. Rejects with `invalid_option` for what is no https origin. */
  delete(origin: string): Promise<void>;
  /** Every server then sees a new client. */
  clear(): Promise<void>;
}

/** Version 1 has a row of `{ origin, keyType, notAfter, cert, key }` for each certificate. */
const ORIGINS: TableLayout<OriginCertificate> = {
  version: 1,
  table: 'certificates',
  keyPath: ['origin', 'keyType'],
  costOfLoss: COST_OF_LOSS,
  isRow: (value) => isOriginCertificate(value, isKey),
};

function isKey(key: unknown): key is OriginKey {
  // A page that is not a secure context has no CryptoKey.
  return (
    isKeyBytes(key) ||
    (typeof CryptoKey !== 'undefined' && key instanceof CryptoKey && key.type === 'private')
  );
}

/**
 * Keeps a client's origin-bound certificates across reloads, in IndexedDB. The keys that a client makes for it
 * cannot be extracted. A site's tabs and workers share one identity for each origin. When it is full, `add`
 * rejects with `store_failed`: no identity is dropped before it expires or is deleted.
 *
 * Every call rejects with `store_failed` if there is no IndexedDB, or the database is damaged or of a newer
 * format. Such a database is never overwritten.
 *
 * @example
 * const store = indexedDbOriginStore();
 * await store.delete('https://gateway.example:5684');
 */
export function indexedDbOriginStore(options: IndexedDbOriginStoreOptions = {}): AsyncOriginStore {
  checkKeys('', options, ['name', 'maxEntries']);
  const { name = 'rxjs-dtls-origins', ...limits } = options;
  if (typeof name !== 'string' || name === '') throw invalidOption('name', 'must be the name of a database');
  const maxEntries = maxEntriesOf(limits);

  function atomically<T>(action: (store: SyncOriginStore<OriginKey>) => T): Promise<T> {
    return transact(name, ORIGINS, (rows) => action(originStoreOn(rows, maxEntries, isKey)));
  }

  return {
    keepsCryptoKeys: true,
    get: (origin, now) => atomically((store) => store.get(origin, now)),
    add: (certificate, now) => atomically((store) => store.add(certificate, now)),
    delete: (origin) => atomically((store) => store.delete(origin)),
    clear: () => atomically((store) => store.clear()),
  };
}
