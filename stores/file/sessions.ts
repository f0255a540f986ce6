import { checkInteger, checkKeys } from '../../lib/base/check.js';
import type { SessionStore } from '../../lib/persist/session-store.js';
import { BoundedMap } from '../common/bounded-map.js';
import { jsonList } from './json-list.js';
import { openStateFile, type StateFormat } from './state.js';

/** The bounds of a {@link fileSessionStore}. */
export interface FileSessionStoreOptions {
  /** How many sessions the file holds, from 1 to 10,000. Default: 256. */
  readonly maxEntries?: number | undefined;
}

type Entry = readonly [key: string, value: Uint8Array];

const MAX_ENTRIES = 10_000;
const MAX_BYTES = 4 * 1024 * 1024;

/** Version 1 is a JSON array of `[key, base64 value]`, oldest first. */
const SESSIONS: StateFormat<readonly Entry[]> = {
  name: 'sessions',
  version: 1,
  // JSON spends at most six bytes on a character.
  maxBytes: 8 * MAX_BYTES,
  costOfLoss: 'the next handshake with each peer is then a full one',
  ...jsonList(encodeEntry, decodeEntry),
};

function encodeEntry([key, value]: Entry): [string, string] {
  return [key, Buffer.from(value).toString('base64')];
}

function decodeEntry(entry: unknown): Entry {
  const [key, value] = Array.isArray(entry) ? (entry as unknown[]) : [];
  if (typeof key !== 'string' || typeof value !== 'string') throw new TypeError('Expected a key and a value');
  return [key, new Uint8Array(Buffer.from(value, 'base64'))];
}

/**
 * Keeps a client's sessions in the file `sessions` of `directory`, so that a later run can resume. Several processes
 * may share it. Beyond `maxEntries` or 4 MiB, the entry that was written longest ago leaves. Each change replaces the
 * file atomically and blocks until it is on disk, so do not use it in a server.
 *
 * It throws `store_failed`, now or on any later call, if the file is damaged, of a newer format or another user's. Such
 * a file is left as it is. `docs/reference/stores.md` has the rules for its mode.
 *
 * @example
 * const store = fileSessionStore('/var/lib/sensor');
 */
export function fileSessionStore(directory: string, options: FileSessionStoreOptions = {}): SessionStore {
  checkKeys('', options, ['maxEntries']);
  const { maxEntries = 256 } = options;
  checkInteger('maxEntries', maxEntries, 1, MAX_ENTRIES);
  const file = openStateFile(directory, SESSIONS);

  function get(key: string): Uint8Array | undefined {
    return file.read()?.find(([stored]) => stored === key)?.[1];
  }

  function set(key: string, value: Uint8Array): void {
    file.update((stored = []) => {
      const entries = new BoundedMap({ maxEntries, maxBytes: MAX_BYTES });
      for (const entry of stored) if (entry[0] !== key) entries.set(...entry);
      entries.set(key, value);
      return [...entries.entries()];
    });
  }

  function remove(key: string): void {
    if (get(key)) file.update((entries = []) => entries.filter(([stored]) => stored !== key));
  }

  return { get, set, delete: remove };
}
