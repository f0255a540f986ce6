import { createCipheriv, createHmac } from 'node:crypto';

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
  'chacha20-poly1305': { cipher: 'chacha20-poly1305', keySize: 32, ivSize: 12, tagSize: 16 },
};

const uint = (size, value) => Buffer.from(value.toString(16).padStart(2 * size, '0'), 'hex');

/** A whole protected record (RFC 5246 §6.2.3.3), on `node:crypto`. */
export function referenceRecord(aead, key, iv, header, content, explicitNonce = undefined) {
  const { cipher: name, ivSize, tagSize } = LAYOUTS[aead];
  const counter = Buffer.concat([uint(2, header.epoch), uint(6, header.sequence)]);
  const kind = Buffer.concat([uint(1, header.type), uint(2, header.version)]);
  const explicit = ivSize === 4 ? (explicitNonce ?? counter) : Buffer.alloc(0);
  const nonce =
    ivSize === 4
      ? Buffer.concat([iv, explicit])
      : Buffer.concat([uint(4, 0), counter]).map((byte, i) => byte ^ iv[i]);

  const cipher = createCipheriv(name, key, nonce, { authTagLength: tagSize });
  cipher.setAAD(Buffer.concat([counter, kind, uint(2, content.length)]), { plaintextLength: content.length });
  const body = Buffer.concat([explicit, cipher.update(content), cipher.final(), cipher.getAuthTag()]);
  return new Uint8Array(Buffer.concat([kind, counter, uint(2, body.length), body]));
}
