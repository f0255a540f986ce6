import { checkInteger, checkKeys, invalidOption } from '../base/check.js';
import { DtlsError } from '../base/errors.js';
import { parseOrigin } from './origin.js';
import type { OriginCertificate, OriginKey, OriginStore } from './store.js';

/** The options of the package's stores for origin-bound certificates. */
export interface OriginStoreOptions {
  /**
   * How many certificates the store holds, from 1 to 10,000. There is one for each origin and key type. When the store
   * is full, `add` fails with `store_failed`, because no identity is dropped before it expires or is deleted. Default:
   * 1,000.
   */
  readonly maxEntries?: number | undefined;
}

/** A store of this package that answers at once. To write a store of your own, implement {@link OriginStore}. */
export interface SyncOriginStore<Key extends OriginKey = Uint8Array> extends OriginStore {
  get(origin: string, now: number): OriginList<Key>;
  add(certificate: OriginCertificate<Key>, now: number): OriginCertificate<Key>;
  /**
   * Forgets the certificates of one origin, whose server then sees a new client. Throws `invalid_option` if `origin` is
   * not an https origin.
   *
   * Sessions with that origin are no longer resumed, though their saved state stays in the session store until it is
   * displaced. A live session goes on until its next renegotiation, in which the client shows no other certificate.
   */
  delete(origin: string): void;
  /** Does what `delete` does, for every origin. */
  clear(): void;
}

export type OriginList<Key extends OriginKey = Uint8Array> = readonly OriginCertificate<Key>[];

/** Where a list is kept. `update` is atomic, and changes nothing if `change` throws. */
export interface ListHolder<Key extends OriginKey> {
  read(): OriginList<Key> | undefined;
  update(change: (list: OriginList<Key> | undefined) => OriginList<Key>): void;
}

/** Says which keys a holder can keep. */
export type KeyGuard<Key extends OriginKey> = (key: unknown) => key is Key;

export function isKeyBytes(key: unknown): key is Uint8Array {
  return ArrayBuffer.isView(key);
}

/** What deleting a damaged store costs, for the message that advises it. */
export const COST_OF_LOSS =
  'every server then sees a new client, and refuses the tokens bound to the old one';

export const MAX_ENTRIES = 10_000;
/** The limit for origin, certificate and key together. With RSA of 2048 bits they take 2 KiB. */
export const MAX_ENTRY_BYTES = 8192;

export function maxEntriesOf(options: OriginStoreOptions): number {
  checkKeys('', options, ['maxEntries']);
  const { maxEntries = 1000 } = options;
  return checkInteger('maxEntries', maxEntries, 1, MAX_ENTRIES);
}

export function isOriginCertificate<Key extends OriginKey>(
  value: unknown,
  isKey: KeyGuard<Key>,
): value is OriginCertificate<Key> {
  const { origin, keyType, notAfter, cert, key } = (value ?? {}) as Record<string, unknown>;
  return (
    typeof origin === 'string' &&
    (keyType === 'p256' || keyType === 'rsa') &&
    Number.isFinite(notAfter) &&
    ArrayBuffer.isView(cert) &&
    isKey(key) &&
    origin.length + cert.byteLength + (isKeyBytes(key) ? key.byteLength : 0) <= MAX_ENTRY_BYTES
  );
}

/** The rules of an `OriginStore`, wherever its list is kept. */
export function originStoreOn<Key extends OriginKey>(
  holder: ListHolder<Key>,
  maxEntries: number,
  isKey: KeyGuard<Key>,
): SyncOriginStore<Key> {
  function get(origin: string, now: number): OriginList<Key> {
    const stored = holder.read() ?? [];
    const valid = validAt(stored, now);
    if (valid.length < stored.length) holder.update((list = []) => validAt(list, now));
    return valid.filter((entry) => entry.origin === origin).map(copyOf);
  }

  function add(certificate: OriginCertificate<Key>, now: number): OriginCertificate<Key> {
    // An entry that could not be read back would cost every other identity in the file.
    if (!isOriginCertificate(certificate, isKey) || parseOrigin(certificate.origin) !== certificate.origin) {
      throw invalidOption('certificate', `must be an OriginCertificate of at most ${MAX_ENTRY_BYTES} bytes`);
    }
    let kept = copyOf(certificate);
    holder.update((list = []) => {
      const valid = validAt(list, now);
      const earlier = valid.find(({ origin, keyType }) => origin === kept.origin && keyType === kept.keyType);
      if (earlier === undefined && valid.length >= maxEntries) throw full(maxEntries);
      kept = earlier ?? kept;
      return earlier ? valid : [...valid, kept];
    });
    return copyOf(kept);
  }

  function remove(origin: string): void {
    const target = checkOrigin(origin);
    holder.update((list = []) => list.filter((entry) => entry.origin !== target));
  }

  return { get, add, delete: remove, clear: () => holder.update(() => []) };
}

/**
 * The body of `memoryOriginStore`, for the code that a page fetches on use. If that code imported a file which the
 * package's index names, esbuild would put the file in the first download.
 */
export function originStoreInMemory(options: OriginStoreOptions = {}): SyncOriginStore {
  let list: OriginList = [];
  return originStoreOn(
    {
      read: () => list,
      update(change) {
        list = change(list);
      },
    },
    maxEntriesOf(options),
    isKeyBytes,
  );
}

function validAt<Key extends OriginKey>(list: OriginList<Key>, now: number): OriginList<Key> {
  // Otherwise a missing time would discard every identity.
  if (!Number.isFinite(now)) throw invalidOption('now', 'must be a time in milliseconds');
  return list.filter(({ notAfter }) => now < notAfter);
}

/** Entries are copied both ways, since a caller may wipe its key. A `CryptoKey` cannot be changed. */
function copyOf<Key extends OriginKey>({
  origin,
  keyType,
  notAfter,
  cert,
  key,
}: OriginCertificate<Key>): OriginCertificate<Key> {
  return {
    origin,
    keyType,
    notAfter,
    cert: new Uint8Array(cert),
    key: isKeyBytes(key) ? (new Uint8Array(key) as Key) : key,
  };
}

function checkOrigin(text: unknown): string {
  const origin = typeof text === 'string' ? parseOrigin(text) : undefined;
  if (origin !== undefined) return origin;
  throw invalidOption('origin', 'must be an https origin, as in https://gateway.example:5684');
}

/** Each entry is the client's identity at some server, so none makes way for another. */
function full(maxEntries: number): DtlsError {
  return new DtlsError(
    'store_failed',
    `The store of origin-bound certificates is full, at ${maxEntries}. Delete an origin, or raise "maxEntries".`,
  );
}
