import { x25519 } from '@noble/curves/ed25519.js';
import { p256, p384 } from '@noble/curves/nist.js';
import { expect } from 'chai';
import {
  contract,
  embedded,
  expectOwnMemory,
  expectShowsOnly,
  flipped,
  fromHex,
  GROUPS,
  toHex,
  wycheproof,
} from './support.js';

const SIZES = { x25519: [32, 32], p256: [65, 32], p384: [97, 48] };

contract('key shares', (crypto, peer) => {
  for (const group of GROUPS) {
    describe(group, () => {
      it('agrees with the other provider, in memory of its own', () => {
        const [ours, theirs] = [crypto.keyShare(group), peer.keyShare(group)];
        const secret = ours.agree(embedded(theirs.publicKey));
        expect(secret).to.deep.equal(theirs.agree(ours.publicKey));
        expect([ours.publicKey.length, secret.length]).to.deep.equal(SIZES[group]);
        expectOwnMemory(secret);
        expectOwnMemory(ours.publicKey);
      });

      it('is new each time', () => {
        expect(crypto.keyShare(group).publicKey).not.to.deep.equal(crypto.keyShare(group).publicKey);
      });

      it('refuses a key of the wrong length, and still agrees afterwards', () => {
        const [ours, theirs] = [crypto.keyShare(group), peer.keyShare(group)];
        for (const key of [[], [0], theirs.publicKey.subarray(0, -1), [...theirs.publicKey, 0]]) {
          expect(ours.agree(Uint8Array.from(key))).to.be.undefined;
        }
        expect(toHex(ours.agree(theirs.publicKey))).to.equal(toHex(theirs.agree(ours.publicKey)));
      });

      it('hides its secret key', () => expectShowsOnly(crypto.keyShare(group), ['publicKey', 'agree']));
    });
  }

  for (const [group, { Point }] of Object.entries({ p256, p384 })) {
    it(`refuses a ${group} point that is compressed, hybrid or off the curve`, () => {
      const share = crypto.keyShare(group);
      const point = peer.keyShare(group).publicKey;
      const invalid = [
        Point.fromBytes(point).toBytes(true),
        Uint8Array.of(6 + (point.at(-1) & 1), ...point.subarray(1)),
        flipped(point, point.length - 1),
        new Uint8Array(point.length).fill(0xff).fill(4, 0, 1),
        ...wycheproof.invalidPoints
          .filter((vector) => vector.group === group)
          .map((vector) => fromHex(vector.point)),
      ];
      for (const key of invalid) expect(share.agree(key), toHex(key)).to.be.undefined;
      expect(share.agree(point)).not.to.be.undefined;
    });

    it(`keeps the leading zero of a ${group} secret`, () => {
      const share = crypto.keyShare(group);
      const ours = Point.fromBytes(share.publicKey);
      let [scalar, product] = [1n, ours];
      while (product.toBytes()[1] !== 0) [scalar, product] = [scalar + 1n, product.add(ours)];
      const secret = share.agree(Point.BASE.multiply(scalar).toBytes(false));
      expect(toHex(secret)).to.equal(toHex(product.toBytes(true).subarray(1)));
    });
  }

  it('keeps a zero at the end of an X25519 secret, which is its most significant byte', () => {
    const share = crypto.keyShare('x25519');
    let secretKey, secret;
    do {
      secretKey = x25519.utils.randomSecretKey();
      secret = x25519.getSharedSecret(secretKey, share.publicKey);
    } while (secret.at(-1) !== 0);
    expect(share.agree(x25519.getPublicKey(secretKey))).to.deep.equal(secret);
  });

  it("refuses each of Wycheproof's low-order X25519 keys", () => {
    const share = crypto.keyShare('x25519');
    for (const key of wycheproof.lowOrderX25519) expect(share.agree(fromHex(key)), key).to.be.undefined;
    expect(share.agree(peer.keyShare('x25519').publicKey)).to.have.length(32);
  });

  it('ignores the top bit of an X25519 key', () => {
    const [ours, theirs] = [crypto.keyShare('x25519'), peer.keyShare('x25519')];
    const key = theirs.publicKey.with(31, theirs.publicKey[31] | 0x80);
    expect(toHex(ours.agree(key))).to.equal(toHex(theirs.agree(ours.publicKey)));
  });
});
