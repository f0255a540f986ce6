import { cbc, ctr } from '@noble/ciphers/aes.js';
import { abytes, equalBytes } from '@noble/ciphers/utils.js';

const BLOCK = 16;
const NONCE = 12;
/** RFC 3610's L: what a block leaves for the length or the counter, after the flags and the nonce. */
const LENGTH_FIELD = BLOCK - 1 - NONCE;
const MAX_MESSAGE = 2 ** (8 * LENGTH_FIELD) - 1;
/** Longer associated data takes a wider length prefix (RFC 3610 §2.2), which no record needs. */
const MAX_AAD = 0xfeff;
const AAD_PREFIX = 2;
const HAS_AAD = 0x40;
const ZERO_IV = new Uint8Array(BLOCK);

/**
 * AES-CCM (RFC 3610) with the 12-byte nonce of RFC 6655, in the shape of noble's AEADs: `encrypt` returns
 * the ciphertext and then the tag, and `decrypt` throws unless its input is authentic.
 */
export function ccm(tagLength: 8 | 16, key: Uint8Array, nonce: Uint8Array, aad: Uint8Array) {
  abytes(nonce, NONCE, 'nonce');
  if (aad.length > MAX_AAD) throw new RangeError('The associated data is too long for CCM.');

  /** The CBC-MAC of B_0, the associated data and the message, each padded to whole blocks (RFC 3610 §2.2). */
  function authenticate(message: Uint8Array): Uint8Array {
    if (message.length > MAX_MESSAGE) throw new RangeError('The message is too long for CCM.');
    const hasAad = aad.length > 0;
    const messageStart = BLOCK + (hasAad ? padded(AAD_PREFIX + aad.length) : 0);
    const blocks = new Uint8Array(messageStart + padded(message.length));
    blocks[0] = (hasAad ? HAS_AAD : 0) | (((tagLength - 2) / 2) << 3) | (LENGTH_FIELD - 1);
    blocks.set(nonce, 1);
    blocks.set([message.length >>> 16, message.length >>> 8, message.length], 1 + NONCE);
    if (hasAad) {
      blocks.set([aad.length >>> 8, aad.length], BLOCK);
      blocks.set(aad, BLOCK + AAD_PREFIX);
    }
    blocks.set(message, messageStart);
    cbc(key, ZERO_IV, { disablePadding: true }).encrypt(blocks, blocks);
    return blocks.subarray(-BLOCK).subarray(0, tagLength);
  }

  /** Block S_0 of the key stream masks the tag, and the later blocks mask the message (RFC 3610 §2.3). */
  function applyKeyStream(message: Uint8Array, tag: Uint8Array): { message: Uint8Array; tag: Uint8Array } {
    const counter = new Uint8Array(BLOCK);
    counter[0] = LENGTH_FIELD - 1;
    counter.set(nonce, 1);
    const blocks = new Uint8Array(BLOCK + message.length);
    blocks.set(tag);
    blocks.set(message, BLOCK);
    ctr(key, counter).encrypt(blocks, blocks);
    return { message: blocks.subarray(BLOCK), tag: blocks.subarray(0, tagLength) };
  }

  return {
    encrypt(plaintext: Uint8Array): Uint8Array {
      const { message, tag } = applyKeyStream(plaintext, authenticate(plaintext));
      const sealed = new Uint8Array(message.length + tagLength);
      sealed.set(message);
      sealed.set(tag, message.length);
      return sealed;
    },

    decrypt(sealed: Uint8Array): Uint8Array {
      if (sealed.length < tagLength) throw new Error('The CCM input is shorter than its tag.');
      const { message, tag } = applyKeyStream(sealed.subarray(0, -tagLength), sealed.subarray(-tagLength));
      if (!equalBytes(tag, authenticate(message))) {
        message.fill(0);
        throw new Error('The CCM tag does not match.');
      }
      // A copy, because the view's buffer also holds the unmasked tag and part of S_0.
      return message.slice();
    },
  };
}

function padded(length: number): number {
  return Math.ceil(length / BLOCK) * BLOCK;
}
