import { createCipheriv, createHmac } from 'node:crypto';
import { readRecords } from '../../../lib/record/codec.js';
import { PEER } from '../../operators/support.js';

/** RFC 5246 §5, to the letter, on `node:crypto`. */
export function referencePrf(hash, secret, label, seed, length) {
  const hmac = (...parts) => createHmac(hash, secret).update(Buffer.concat(parts)).digest();
  const labelled = Buffer.concat([Buffer.from(label), seed]);
  const a = (i) => (i === 0 ? labelled : hmac(a(i - 1)));
  const blocks = Array.from({ length: Math.ceil(length / 32) }, (_, i) => hmac(a(i + 1), labelled));
  return new Uint8Array(Buffer.concat(blocks).subarray(0, length));
}

/** RFC 5288 §3, RFC 6655 §3 and RFC 7905 §2. */
export const LAYOUTS = {
  'aes-128-gcm': { cipher: 'aes-128-gcm', keySize: 16, ivSize: 4, tagSize: 16 },
  'aes-256-gcm': { cipher: 'aes-256-gcm', keySize: 32, ivSize: 4, tagSize: 16 },
  'aes-128-ccm': { cipher: 'aes-128-ccm', keySize: 16, ivSize: 4, tagSize: 16 },
  'aes-128-ccm-8': { cipher: 'aes-128-ccm', keySize: 16, ivSize: 4, tagSize: 8 },
  'aes-256-ccm-8': { cipher: 'aes-256-ccm', keySize: 32, ivSize: 4, tagSize: 8 },
  'chacha20-poly1305': { cipher: 'chacha20-poly1305', keySize: 32, ivSize: 12, tagSize: 16 },
};

const uint = (size, value) => Buffer.from(value.toString(16).padStart(2 * size, '0'), 'hex');

const counterOf = ({ epoch, sequence }) => Buffer.concat([uint(2, epoch), uint(6, sequence)]);

/** The explicit nonce, the ciphertext and the tag, on `node:crypto`. */
function encrypt(aead, key, iv, counter, additionalData, plaintext, explicitNonce = counter) {
  const { cipher: name, ivSize, tagSize } = LAYOUTS[aead];
  const explicit = ivSize === 4 ? explicitNonce : Buffer.alloc(0);
  const nonce =
    ivSize === 4
      ? Buffer.concat([iv, explicit])
      : Buffer.concat([uint(4, 0), counter]).map((byte, i) => byte ^ iv[i]);

  const cipher = createCipheriv(name, key, nonce, { authTagLength: tagSize });
  cipher.setAAD(Buffer.concat(additionalData), { plaintextLength: plaintext.length });
  return Buffer.concat([explicit, cipher.update(plaintext), cipher.final(), cipher.getAuthTag()]);
}

/** A whole protected record (RFC 5246 §6.2.3.3). */
export function referenceRecord(aead, key, iv, header, content, explicitNonce = undefined) {
  const counter = counterOf(header);
  const kind = Buffer.concat([uint(1, header.type), uint(2, header.version)]);
  const body = encrypt(
    aead,
    key,
    iv,
    counter,
    [counter, kind, uint(2, content.length)],
    content,
    explicitNonce,
  );
  return new Uint8Array(Buffer.concat([kind, counter, uint(2, body.length), body]));
}

/** A whole record with a Connection ID, around the DTLSInnerPlaintext `inner` (RFC 9146 §4, §5.3). */
export function referenceRecordWithId(aead, key, iv, header, cid, inner) {
  const [tls12Cid, version, counter] = [uint(1, 25), uint(2, header.version), counterOf(header)];
  const placeholder = Buffer.alloc(8, 0xff);
  const additionalData = [
    placeholder,
    tls12Cid,
    uint(1, cid.length),
    tls12Cid,
    version,
    counter,
    cid,
    uint(2, inner.length),
  ];
  const body = encrypt(aead, key, iv, counter, additionalData, inner);
  return new Uint8Array(Buffer.concat([tls12Cid, version, counter, cid, uint(2, body.length), body]));
}

/** The bytes of RFC 5246 §6.2.3.2 that follow `length` bytes, with `extraBlocks` more than the least. */
export function paddingFor(length, extraBlocks = 0) {
  const size = 16 - (length % 16) + 16 * extraBlocks;
  return Buffer.alloc(size, size - 1);
}

/**
 * A whole CBC record on `node:crypto` (RFC 5246 §6.2.3.2, RFC 7366 §3). With `cid`, `content` is the DTLSInnerPlaintext
 * (RFC 9146 §5.1, §5.2). `spoil` may change what is about to be encrypted.
 */
export function referenceCbcRecord({ key, macKey, encryptThenMac }, header, content, options = {}) {
  const { cid = Buffer.alloc(0), iv = Buffer.alloc(16, 0x5a), spoil = (text) => text } = options;
  const { padding = paddingFor(content.length) } = options;
  const [version, counter] = [uint(2, header.version), counterOf(header)];
  const type = uint(1, cid.length > 0 ? 25 : header.type);
  const covered =
    cid.length > 0
      ? [Buffer.alloc(8, 0xff), type, uint(1, cid.length), type, version, counter, cid]
      : [counter, type, version];
  const mac = (data) =>
    createHmac('sha256', macKey)
      .update(Buffer.concat([...covered, uint(2, data.length), data]))
      .digest();
  const text = spoil(Buffer.concat(encryptThenMac ? [content, padding] : [content, mac(content), padding]));
  const cipher = createCipheriv('aes-128-cbc', key, iv).setAutoPadding(false);
  const encrypted = Buffer.concat([iv, cipher.update(text), cipher.final()]);
  const body = encryptThenMac ? Buffer.concat([encrypted, mac(encrypted)]) : encrypted;
  return new Uint8Array(Buffer.concat([type, version, counter, cid, uint(2, body.length), body]));
}

/** The one record in `datagram`, as a receiver that hands out IDs as long as `id` sees it. */
export function parsed(datagram, id) {
  const records = [];
  readRecords(datagram, PEER, (record) => records.push(record), id.length);
  return records[0];
}
