import { randomFillSync } from 'node:crypto';

/** A call into OpenSSL costs far more than the bytes that it draws, so small requests are served from a pool. */
const POOL_SIZE = 4096;
const LARGEST_POOLED = 256;

const pool = new Uint8Array(POOL_SIZE);
let used = POOL_SIZE;

export function nativeRandom(length: number): Uint8Array {
  const bytes = new Uint8Array(length);
  if (bytes.length > LARGEST_POOLED) return randomFillSync(bytes);
  if (used + bytes.length > POOL_SIZE) {
    randomFillSync(pool);
    used = 0;
  }
  const start = used;
  used += bytes.length;
  bytes.set(pool.subarray(start, used));
  // Bytes that were handed out may become a key, so no copy of them may stay in the pool.
  pool.fill(0, start, used);
  return bytes;
}
