import assert from 'node:assert/strict';
import {
  bindToken,
  type OriginBoundIdentity,
  parsePskList,
  type PskEntry,
  verifyToken,
} from '../../index.js';
import { bytesToHex, utf8ToBytes } from '../../lib/base/bytes.js';
import { parseOrigin } from '../../lib/origin-bound/origin.js';
import { parseIpAddress } from '../../lib/x509/host.js';
import { oneOf, parser, type Target, unlessRefused } from '../target.js';

const SECRET = new Uint8Array(32);
const IDENTITY = { type: 'origin-bound', origin: 'https://localhost', pin: '00' } as OriginBoundIdentity;
const PSK_LIST = '# Sensors\r\nsensor:7:00010203\nlamp : 0xAABB\n';
const PSK_TABLE = 'Devices;;\nIdentity;Key;Note\n"lamp; 1";0xAABB;"a ""b""\nc"\n';

const textOf = (bytes: Uint8Array): string => Buffer.from(bytes).toString();

/** A quoted cell of a table can hold names that a line cannot: with a line end, an outer space or a leading `#`. */
const fitsALine = ({ identity }: PskEntry): boolean => /^(?![\s#])[^\r\n]*(?<!\s)$/.test(identity);

/** As psktool does. */
const spell = (identity: string): string =>
  identity.includes(':') ? `#${bytesToHex(utf8ToBytes(identity))}` : identity;

/** PSK lists, bound tokens, origins and addresses. */
export function text(): Target {
  const bound = bindToken('user=7; é', IDENTITY, SECRET);
  const parsers = {
    'PSK list': parser(
      parsePskList,
      (entries) => {
        if (!entries.every(fitsALine)) return;
        const lines = entries.map(({ identity, key }) => `${spell(identity)}: ${bytesToHex(key)}`);
        // Spelt anew, a row may be one that can be read in two ways. It must never be read in another.
        unlessRefused(['invalid_credential'], () =>
          assert.deepEqual(parsePskList(lines.join('\n')), entries),
        );
      },
      ['invalid_credential'],
    ),
    'PSK table of text': parser(
      (bytes) => parsePskList(bytes, { encoding: 'text' }),
      (entries) => assert(entries.every(({ identity, key }) => identity !== '' && key.length > 0)),
      ['invalid_credential'],
    ),
    'bound token': parser(
      (bytes) => verifyToken(textOf(bytes), IDENTITY, SECRET),
      (_, bytes) => assert.equal(textOf(bytes), bound),
    ),
    token: parser(textOf, (token) =>
      assert.equal(verifyToken(bindToken(token, IDENTITY, SECRET), IDENTITY, SECRET), token),
    ),
    origin: parser(
      (bytes) => parseOrigin(textOf(bytes)),
      (origin) => assert.equal(parseOrigin(origin), origin),
    ),
    address: parser(
      (bytes) => parseIpAddress(textOf(bytes)),
      ({ length }) => assert(length === 4 || length === 16),
    ),
  };
  return oneOf(parsers, () => [
    ...[PSK_LIST, PSK_TABLE, bound, IDENTITY.origin, 'https://[::1]:5684', '192.0.2.1', '2001:db8::1'].map(
      (one) => utf8ToBytes(one),
    ),
    new Uint8Array(Buffer.from(PSK_LIST, 'utf16le')),
  ]);
}
