/* The part of STUN (RFC 8489) that answers a connectivity check over IPv4. */
import { createHmac } from 'node:crypto';
import { crc32 } from 'node:zlib';

const HEADER_SIZE = 20;
const MAGIC_COOKIE = 0x2112a442;
const [BINDING_REQUEST, BINDING_SUCCESS] = [0x0001, 0x0101];
const [MESSAGE_INTEGRITY, XOR_MAPPED_ADDRESS, FINGERPRINT] = [0x0008, 0x0020, 0x8028];

/** RFC 8489 §14.7. */
const FINGERPRINT_MASK = 0x5354554e;

/** RFC 8489 §14.2. */
function mappedAddress({ host, port }) {
  const value = Buffer.from([0, 1, 0, 0, ...host.split('.').map(Number)]);
  value.writeUInt16BE(port ^ (MAGIC_COOKIE >>> 16), 2);
  value.writeInt32BE(value.readInt32BE(4) ^ MAGIC_COOKIE, 4);
  return value;
}

function fingerprintOf(message) {
  const value = Buffer.alloc(4);
  value.writeInt32BE(crc32(message) ^ FINGERPRINT_MASK);
  return value;
}

/** `valueOf` gets the message so far, with a length that already counts this attribute (RFC 8489 §14.5). */
function append(message, type, size, valueOf) {
  const extended = Buffer.concat([message], message.length + 4 + size);
  extended.writeUInt16BE(extended.length - HEADER_SIZE, 2);
  extended.writeUInt16BE(type, message.length);
  extended.writeUInt16BE(size, message.length + 2);
  valueOf(extended.subarray(0, message.length)).copy(extended, message.length + 4);
  return extended;
}

export const isBindingRequest = (data) =>
  data.length >= HEADER_SIZE &&
  data.readUInt16BE(0) === BINDING_REQUEST &&
  data.readUInt32BE(4) === MAGIC_COOKIE;

/** The success response to `request`, which came `from` this address. The request is taken on trust. */
export function bindingResponse(request, from, password) {
  const header = Buffer.from(request.subarray(0, HEADER_SIZE));
  header.writeUInt16BE(BINDING_SUCCESS);
  const integrityOf = (message) => createHmac('sha1', password).update(message).digest();
  const mapped = append(header, XOR_MAPPED_ADDRESS, 8, () => mappedAddress(from));
  const authenticated = append(mapped, MESSAGE_INTEGRITY, 20, integrityOf);
  return append(authenticated, FINGERPRINT, 4, fingerprintOf);
}
