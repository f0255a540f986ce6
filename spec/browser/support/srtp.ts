import { createCipheriv, createDecipheriv } from 'node:crypto';

/** The answer in sdp.ts accepts no header extensions, and Chromium names no contributing sources. */
const HEADER_SIZE = 12;
const TAG_SIZE = 16;
const NONCE_SIZE = 12;

/** RFC 3711 §4.3.1. */
const [KEY_LABEL, SALT_LABEL] = [0, 2];

/** RFC 3711 §4.3.3, with a key derivation rate of 0. */
function derive({ key, salt }, label, size) {
  const counter = Buffer.concat([salt], 16);
  counter[7] ^= label;
  return createCipheriv(`aes-${8 * key.length}-ctr`, key, counter).update(Buffer.alloc(size));
}

/**
 * The payload of an AES-GCM packet (RFC 7714 §8) from before the sequence number first wraps. Throws unless it
 * was protected with this master `key` and `salt`.
 */
export function openSrtp(packet, master) {
  const [sequence, ssrc] = [packet.subarray(2, 4), packet.subarray(8, 12)];
  const salt = derive(master, SALT_LABEL, NONCE_SIZE);
  const nonce = Buffer.concat([Buffer.alloc(2), ssrc, Buffer.alloc(4), sequence]).map(
    (byte, i) => byte ^ salt[i],
  );
  const key = derive(master, KEY_LABEL, master.key.length);
  const decipher = createDecipheriv(`aes-${8 * key.length}-gcm`, key, nonce);
  decipher.setAAD(packet.subarray(0, HEADER_SIZE)).setAuthTag(packet.subarray(-TAG_SIZE));
  return Buffer.concat([decipher.update(packet.subarray(HEADER_SIZE, -TAG_SIZE)), decipher.final()]);
}
