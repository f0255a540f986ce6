import { utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { watchPskFile } from '../../stores/file.js';
import { emptyFolder } from './build.js';

/** A PSK whose 16 bytes are all `byte`. */
export const pskOf = (identity, byte) => ({ identity, key: new Uint8Array(16).fill(byte) });

export const listOf = (...psks) =>
  psks.map(({ identity, key }) => `${identity}:${Buffer.from(key).toString('hex')}\n`).join('');

let writes = 0;

/** In virtual time, two writes may fall into one tick of the file system's clock. So each gets a time of its own. */
export function write(path, contents) {
  writeFileSync(path, contents);
  utimesSync(path, ++writes, writes);
}

/** A real file, watched in the virtual time of `clock`. */
export function watchedFile(clock, contents, options = {}) {
  const path = join(emptyFolder(), 'keys.psk');
  write(path, contents);
  return watched(clock, path, options);
}

export function watched(clock, path, options = {}) {
  const warnings = [];
  const keys = watchPskFile(path, { scheduler: clock, onWarning: (one) => warnings.push(one), ...options });
  return {
    path,
    keys,
    warnings,
    /** Writes the file, and waits until that counts. */
    save(contents) {
      write(path, contents);
      clock.advance(1000);
    },
  };
}
