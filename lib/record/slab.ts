const SLAB_SIZE = 32 * 1024;
let slab = new Uint8Array(0);
let slabUsed = 0;

/**
 * Returns zeroed bytes from a shared slab, which costs a fraction of a separate buffer. Use it only for bytes that go
 * on the wire, since every view exposes the whole slab.
 */
export function allocate(size: number): Uint8Array {
  if (size > SLAB_SIZE / 8) return new Uint8Array(size);
  if (slabUsed + size > slab.length) {
    slab = new Uint8Array(SLAB_SIZE);
    slabUsed = 0;
  }
  return slab.subarray(slabUsed, (slabUsed += size));
}
