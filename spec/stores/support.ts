import { expect } from 'chai';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTeardown } from '../interop/support/teardown.js';

export { entry } from './entry.js';

export const bytes = (...values) => Uint8Array.from(values);

export const failureOf = (promise) =>
  promise.then(
    () => expect.fail('It succeeded'),
    (error) => error,
  );

/** Those of `keys` that the store still has. */
export const kept = (store, keys) => [...keys].filter((key) => store.get(key) !== undefined).join('');

export function temporaryDirectory() {
  const directory = mkdtempSync(join(tmpdir(), 'rxjs-dtls-store-'));
  onTeardown(() => rmSync(directory, { recursive: true, force: true }));
  return directory;
}
