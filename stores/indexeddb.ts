/**
 * A store in IndexedDB, with which a page keeps its origin-bound certificates across reloads.
 *
 * @packageDocumentation
 */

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

/** The options of {@link indexedDbOriginStore}. */
export interface IndexedDbOriginStoreOptions extends OriginStoreOptions {
  /** The name of the database, which must hold nothing else. Default: `rxjs-dtls-origins`. */
  readonly name?: string | undefined;
}

/** A store of this package that answers with promises. To write a store of your own, implement {@link OriginStore}. */
export interface AsyncOriginStore extends OriginStore {
  get(origin: string, now: number): Promise<readonly OriginCertificate[]>;
  add(certificate: OriginCertificate, now: number): Promise<OriginCertificate>;
  /** Forgets one origin, as {@link SyncOriginStore.delete} does. */
  delete(origin: string): Promise<void>;
  /** Forgets every origin. */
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
 * Keeps a client's origin-bound certificates in IndexedDB, so that they outlast a reload. A site's tabs and workers
 * share them, and two that race end up with one identity. No connection stays open between calls, so none blocks an
 * upgrade or a deletion of the database.
 *
 * Each key is made inside WebCrypto and cannot be extracted, so the page must be on HTTPS or `localhost`. A script on
 * the site can still sign with the key, and the browser's profile on disk still holds it. A browser may evict a site's
 * storage, which makes a new client; `navigator.storage.persist()` asks it not to.
 *
 * In these cases a call or a handshake fails with `store_failed`, and nothing is changed:
 *
 * - There is no IndexedDB, or the site may not use it. Use `memoryOriginStore()`.
 * - The store is full. `delete` an origin, or raise `maxEntries`.
 * - The database is of a newer version, or holds something else. Upgrade this package, or use another `name`.
 * - An entry is malformed. Call `indexedDB.deleteDatabase(name)`.
 * - A certificate cannot be read, or does not belong to its key. `delete` that origin.
 *
 * @example
 * dtlsClient({ pin, originBound: { store: indexedDbOriginStore() } });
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
