import { createHash } from 'node:crypto';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { struct } from '../../lib/codec/writer.js';
import { fileOriginStore, fileSessionStore } from '../../stores/file.js';
import { oneOf, type Parser, parser, type Target } from '../target.js';

const ORIGIN = 'https://localhost';

/** Puts a true checksum on a body, so that the input reaches what is behind it. */
function withHeader(name: string, body: Uint8Array): Uint8Array {
  const checksum = createHash('sha256').update(Buffer.from(body).toString()).digest('hex');
  return struct(Buffer.from(`rxjs-dtls ${name} 1 ${checksum}\n`), body);
}

/** The files of `fileSessionStore` and `fileOriginStore`, written in `directory`. */
export function stateFiles(directory: string): Target {
  const readers = {
    sessions: () => [fileSessionStore(directory).get('key')],
    origins: () => [fileOriginStore(directory).get(ORIGIN, 0)],
  };
  const file = (name: keyof typeof readers, wrap: typeof withHeader): Parser =>
    parser(
      (bytes) => {
        // Writing over a file would make ext4 wait for the disk.
        rmSync(join(directory, name), { force: true });
        writeFileSync(join(directory, name), wrap(name, bytes));
        return readers[name]();
      },
      undefined,
      ['store_failed'],
    );
  const parsers = {
    'whole file': file('sessions', (_, bytes) => bytes),
    sessions: file('sessions', withHeader),
    origins: file('origins', withHeader),
  };
  return oneOf(parsers, () => {
    for (const name of Object.keys(readers)) rmSync(join(directory, name), { force: true });
    const bytes = struct(1, 2, 3);
    fileSessionStore(directory).set('key', bytes);
    fileOriginStore(directory).add(
      { origin: ORIGIN, keyType: 'p256', notAfter: 9, cert: bytes, key: bytes },
      0,
    );
    return Object.keys(readers)
      .map((name) => new Uint8Array(readFileSync(join(directory, name))))
      .flatMap((whole) => [whole, whole.slice(whole.indexOf(0x0a) + 1)]);
  });
}
