import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTeardown } from '../interop/support/teardown.js';

export const bytes = (...values) => Uint8Array.from(values);

/** Those of `keys` that the store still has. */
export const kept = (store, keys) => [...keys].filter((key) => store.get(key) !== undefined).join('');

export function temporaryDirectory() {
  const directory = mkdtempSync(join(tmpdir(), 'rxjs-dtls-store-'));
  onTeardown(() => rmSync(directory, { recursive: true, force: true }));
  return directory;
}

/** What an origin store keeps. `id` tells entries apart, since a store reads neither certificate nor key. */
export function entry(origin, id, fields = {}) {
  return { origin, keyType: 'p256', notAfter: 1000, cert: bytes(id), key: bytes(id, 255), ...fields };
}
