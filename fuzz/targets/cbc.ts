import assert from 'node:assert/strict';
import { createCipheriv, createHmac } from 'node:crypto';
import { concatBytes, equalBytes } from '../../lib/base/bytes.js';
import { struct, uint16 } from '../../lib/codec/writer.js';
import { defaultCrypto } from '../../lib/platform/node.js';
import { oneOf, type Parser, type Target } from '../target.js';

const KEYS = { key: new Uint8Array(16).fill(1), macKey: new Uint8Array(32).fill(2) };
const HEADER = new Uint8Array(11).fill(3);
const IV = new Uint8Array(16).fill(4);
const MAC_SIZE = 32;
/** A record's length has two bytes. */
const MAX_TEXT = 0xff00;

const macOf = (data: Uint8Array): Uint8Array =>
  createHmac('sha256', KEYS.macKey)
    .update(struct(HEADER, uint16(data.length), data))
    .digest();

const encrypt = (text: Uint8Array): Uint8Array =>
  concatBytes(IV, createCipheriv('aes-128-cbc', KEYS.key, IV).setAutoPadding(false).update(text));

/** RFC 5246 §6.2.3.2 in the plainest way, with no thought for time. */
function unpadded(text: Uint8Array): Uint8Array | undefined {
  const size = (text.at(-1) ?? 0) + 1;
  const isRight = size <= text.length && text.subarray(-size).every((byte) => byte === size - 1);
  return isRight ? text.slice(0, -size) : undefined;
}

function withoutMac(text: Uint8Array | undefined): Uint8Array | undefined {
  if (!text || text.length < MAC_SIZE) return undefined;
  const content = text.slice(0, -MAC_SIZE);
  return equalBytes(text.subarray(-MAC_SIZE), macOf(content)) ? content : undefined;
}

/** The input is what gets encrypted, so that it reaches the check of the padding. That must agree with the plain one. */
function decrypted(encryptThenMac: boolean): Parser {
  const cbc = defaultCrypto.cbc({ ...KEYS, encryptThenMac });
  return (bytes) => {
    const text = bytes.slice(bytes.length % 16).slice(-MAX_TEXT);
    const sealed = encrypt(text);
    const opened = cbc.open(HEADER, encryptThenMac ? concatBytes(sealed, macOf(sealed)) : sealed);
    assert.deepEqual(opened, encryptThenMac ? unpadded(text) : withoutMac(unpadded(text)));
    return opened !== undefined;
  };
}

/** The inside of CBC records. Their outside is in the scenarios of the pipelines. */
export const cbc = (): Target =>
  oneOf({ 'Encrypt-then-MAC': decrypted(true), 'MAC-then-encrypt': decrypted(false) }, () =>
    [1, 2, 16, 17, 100, 256].map((size) => {
      const content = new Uint8Array(32 - (size % 16)).fill(size - 1);
      return struct(content, macOf(content), new Uint8Array(size).fill(size - 1));
    }),
  );
