import { createCipheriv, createDecipheriv } from 'node:crypto';

// A sealed datagram is a header, a nonce, the ciphertext and a tag, each as long as in DTLS 1.2.
const HEADER = 13;
const BODY = HEADER + 8;
const TAG = 16;
export const OVERHEAD = BODY + TAG;

const CLIENT_KEY = Buffer.from('floor client key');
const SERVER_KEY = Buffer.from('floor server key');
const SALT = 4;
const iv = Buffer.alloc(12);

/** Opens a datagram, and seals what `respond` makes of its content under the same header and nonce. */
export function answerSealed(datagram, respond) {
  const header = datagram.subarray(0, HEADER);
  datagram.copy(iv, SALT, HEADER, BODY);

  const decipher = createDecipheriv('aes-128-gcm', CLIENT_KEY, iv);
  decipher.setAAD(header);
  decipher.setAuthTag(datagram.subarray(-TAG));
  const content = decipher.update(datagram.subarray(BODY, -TAG));
  decipher.final();

  const cipher = createCipheriv('aes-128-gcm', SERVER_KEY, iv);
  cipher.setAAD(header);
  const ciphertext = cipher.update(respond(content));
  cipher.final();
  return Buffer.concat([datagram.subarray(0, BODY), ciphertext, cipher.getAuthTag()]);
}

const unchanged = (content) => content;

export const echo = (datagram) => answerSealed(datagram, unchanged);
