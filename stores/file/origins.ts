import type { OriginCertificate } from '../../lib/origin-bound/store.js';
import {
  COST_OF_LOSS,
  isKeyBytes,
  isOriginCertificate,
  MAX_ENTRIES,
  MAX_ENTRY_BYTES,
  maxEntriesOf,
  type OriginList,
  type OriginStoreOptions,
  originStoreOn,
  type SyncOriginStore,
} from '../../lib/origin-bound/store-rules.js';
import { jsonList } from './json-list.js';
import { openStateFile, type StateFormat } from './state.js';

/** Version 1 is a JSON array of `{ origin, keyType, notAfter, cert, key }`, the last two in base64. */
const ORIGINS: StateFormat<OriginList> = {
  name: 'origins',
  version: 1,
  // JSON spends at most two bytes on a character of an origin, and base64 fewer on a byte.
  maxBytes: MAX_ENTRIES * (2 * MAX_ENTRY_BYTES + 128),
  costOfLoss: COST_OF_LOSS,
  ...jsonList(encodeEntry, decodeEntry),
};

function encodeEntry({ origin, keyType, notAfter, cert, key }: OriginCertificate<Uint8Array>) {
  const base64 = (bytes: Uint8Array) => Buffer.from(bytes).toString('base64');
  return { origin, keyType, notAfter, cert: base64(cert), key: base64(key) };
}

function decodeEntry(json: unknown): OriginCertificate<Uint8Array> {
  const fields = Object(json) as Record<string, unknown>;
  const bytes = (text: unknown) => typeof text === 'string' && Buffer.from(text, 'base64');
  const entry = { ...fields, cert: bytes(fields.cert), key: bytes(fields.key) };
  if (!isOriginCertificate(entry, isKeyBytes)) throw new TypeError('Expected a certificate and its key');
  return entry;
}

/**
 * Keeps a client's origin-bound certificates across runs, in the file `origins` of `directory`. Processes that share
 * the file share one identity for each origin.
 *
 * The keys are not encrypted. The file is written atomically, and only its owner can read it, except on Windows, where
 * it inherits the directory's access list. If the file is damaged, of a newer format or another user's, this function
 * and any later call throw `store_failed`. Such a file is never overwritten.
 *
 * @example
 * dtlsClient({ ca, originBound: { store: fileOriginStore('/var/lib/sensor') } });
 */
export function fileOriginStore(directory: string, options: OriginStoreOptions = {}): SyncOriginStore {
  const maxEntries = maxEntriesOf(options);
  return originStoreOn(openStateFile(directory, ORIGINS), maxEntries, isKeyBytes);
}
