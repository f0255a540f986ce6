import { ed25519 } from '@noble/curves/ed25519.js';
import { p256, p384, p521 } from '@noble/curves/nist.js';
import { numberToBytesBE, numberToBytesLE } from '@noble/curves/utils.js';
import { flipped } from './support.js';

/** The first point of the curve whose x is at least `x`. About every other x has one. */
export function pointFrom(Point, x: bigint) {
  for (; ; x++) {
    try {
      return Point.fromBytes(Uint8Array.of(2, ...numberToBytesBE(x, Point.Fp.BYTES)));
    } catch {
      continue;
    }
  }
}

/** Multiplying by the order of the base point leaves only the part of a point whose order divides 8. */
function pointOfOrder8() {
  const { Point } = ed25519;
  for (let y = 2n; ; y++) {
    const bytes = numberToBytesLE(y, 32);
    if (!ed25519.utils.isValidPublicKey(bytes)) continue;
    const point = Point.fromBytes(bytes);
    const torsion = point.multiplyUnsafe(Point.Fn.ORDER - 1n).add(point);
    if (!torsion.double().double().is0()) return torsion;
  }
}

/** Every spelling of every u of low order: on the curve, by the map of RFC 7748 §4.1, and -1 on its twist. */
function lowOrderX25519() {
  const { Fp } = ed25519.Point;
  const generator = pointOfOrder8();
  const onCurve = [1n, 2n, 3n, 4n].map((multiple) => {
    const { y } = generator.multiplyUnsafe(multiple).toAffine();
    return Fp.div(Fp.add(1n, y), Fp.sub(1n, y));
  });
  return [...onCurve, Fp.ORDER - 1n]
    .flatMap((u) => (u + Fp.ORDER < 2n ** 255n ? [u, u + Fp.ORDER] : [u]))
    .flatMap((u) => [u, u + 2n ** 255n])
    .map((u) => numberToBytesLE(u, 32));
}

function invalidPoints({ Point }) {
  const { BYTES, ORDER } = Point.Fp;
  const encode = (x, y) => Uint8Array.of(4, ...numberToBytesBE(x, BYTES), ...numberToBytesBE(y, BYTES));
  const point = pointFrom(Point, 1n);
  const { x, y } = point.toAffine();
  const valid = encode(x, y);
  const corners = [0n, 1n, ORDER - 1n, ORDER];
  return [
    point.toBytes(true),
    // The hybrid form, and forms that do not exist.
    ...[6 + Number(y & 1n), 0, 2, 5].map((form) => valid.with(0, form)),
    flipped(valid, BYTES),
    flipped(valid, 2 * BYTES),
    encode(y, x),
    // A point of the curve only once x is reduced.
    encode(x + ORDER, y),
    ...corners.flatMap((first) => corners.map((second) => encode(first, second))),
    new Uint8Array(valid.length).fill(0xff).with(0, 4),
    new Uint8Array(valid.length),
  ];
}

/** Keys that a peer may not use in this group: of the wrong length or form, off the curve, or of low order. */
export function invalidShares(group: string): Uint8Array[] {
  const valid = {
    x25519: numberToBytesLE(9n, 32),
    p256: p256.Point.BASE.toBytes(false),
    p384: p384.Point.BASE.toBytes(false),
    p521: p521.Point.BASE.toBytes(false),
  };
  const { [group]: own, ...others } = valid;
  return [
    ...[[], [0], own.subarray(1), own.subarray(0, -1), [...own, 0]].map((bytes) => Uint8Array.from(bytes)),
    ...Object.values(others),
    ...(group === 'x25519' ? lowOrderX25519() : invalidPoints({ p256, p384, p521 }[group])),
  ];
}
