/**
 * A plain `Uint8Array` whose buffer holds nothing else. A `Buffer` will not do: its `slice` does not copy,
 * and it may lie in a pool beside other people's secrets.
 */
export function plainBytes(bytes: Uint8Array): Uint8Array {
  const { buffer } = bytes;
  return buffer.byteLength === bytes.length ? new Uint8Array(buffer) : new Uint8Array(bytes);
}

/** Encodes a JWK member without a copy in Node's shared pool. */
export function base64url(bytes: Uint8Array): string {
  return asBuffer(bytes).toString('base64url');
}

/** A view for the few `node:crypto` parameters that are typed as `Buffer`. */
export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}
