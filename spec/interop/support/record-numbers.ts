import { createCipheriv, createDecipheriv, createHmac } from 'node:crypto';
import { recordsOf } from './relay.js';

/*
 * Reads the number of each protected record, with none of the code under test. In DTLS 1.3 the number is encrypted, so
 * this needs the session's key log, and the suite must be TLS_AES_128_GCM_SHA256.
 */

const APPLICATION_EPOCH = 3;
const TAG_SIZE = 16;

/** RFC 8446 §7.1 with the prefix of RFC 9147 §5.9, for no context and at most one block. */
function expandLabel(secret, label, length) {
  const name = Buffer.from(`dtls13${label}`);
  const info = Buffer.concat([Buffer.of(0, length, name.length), name, Buffer.of(0)]);
  return createHmac('sha256', secret).update(info).update(Buffer.of(1)).digest().subarray(0, length);
}

/** RFC 9147 §4.2.3. It throws unless the record opens under that number, which shows that it is the nonce's. */
function unmask({ header, id, body }, secret) {
  const mask = createCipheriv('aes-128-ecb', expandLabel(secret, 'sn', 16), null).update(
    body.subarray(0, 16),
  );
  const number = header.readUInt16BE(1 + id.length) ^ mask.readUInt16BE();
  const [plainHeader, nonce] = [Buffer.from(header), expandLabel(secret, 'iv', 12)];
  plainHeader.writeUInt16BE(number, 1 + id.length);
  nonce.writeUInt16BE(nonce.readUInt16BE(10) ^ number, 10);
  const decipher = createDecipheriv('aes-128-gcm', expandLabel(secret, 'key', 16), nonce);
  decipher.setAAD(plainHeader).setAuthTag(body.subarray(-TAG_SIZE)).update(body.subarray(0, -TAG_SIZE));
  decipher.final();
  return number;
}

/** The numbers under the traffic key of the one session whose records from the server carry `id`. */
export function recordNumbers(datagrams, { id = Buffer.of(), keylog = [] } = {}) {
  const [, secret] = /^SERVER_TRAFFIC_SECRET_0 \w+ (\w+)/m.exec(keylog.join('\n')) ?? [];
  return datagrams
    .flatMap((data) => recordsOf(data, id.length))
    .filter((record) => record.id.equals(id) && record.epoch === (secret ? APPLICATION_EPOCH : 1))
    .map((record) => (secret ? unmask(record, Buffer.from(secret, 'hex')) : record.header.readUIntBE(5, 6)));
}
