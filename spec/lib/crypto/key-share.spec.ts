import { x25519 } from '@noble/curves/ed25519.js';
import { p256, p384, p521 } from '@noble/curves/nist.js';
import { numberToBytesLE } from '@noble/curves/utils.js';
import { expect } from 'chai';
import { invalidShares } from './invalid-shares.js';
import { contract, embedded, expectOwnMemory, expectShowsOnly, GROUPS, toHex } from './support.js';

const SIZES = { x25519: [32, 32], p256: [65, 32], p384: [97, 48], p521: [133, 66] };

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

      it('refuses a key that is malformed, off the curve or of low order, and still agrees afterwards', () => {
        const [ours, theirs] = [crypto.keyShare(group), peer.keyShare(group)];
        for (const key of invalidShares(group)) expect(ours.agree(key), toHex(key)).to.be.undefined;
        expect(toHex(ours.agree(theirs.publicKey))).to.equal(toHex(theirs.agree(ours.publicKey)));
      });

      it('hides its secret key', () => expectShowsOnly(crypto.keyShare(group), ['publicKey', 'agree']));
    });
  }

  for (const [group, { Point }] of Object.entries({ p256, p384, p521 })) {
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

  it('reduces an X25519 key that is not below the prime (RFC 7748 §5)', () => {
    const share = crypto.keyShare('x25519');
    // Some of these are on the curve, and some on its twist.
    for (let u = 2n; u < 19n; u++) {
      const secret = share.agree(numberToBytesLE(u, 32));
      expect(secret).to.have.length(32);
      expect(share.agree(numberToBytesLE(u + 2n ** 255n - 19n, 32))).to.deep.equal(secret);
    }
  });

  it('ignores the top bit of an X25519 key', () => {
    const [ours, theirs] = [crypto.keyShare('x25519'), peer.keyShare('x25519')];
    const key = theirs.publicKey.with(31, theirs.publicKey[31] | 0x80);
    expect(toHex(ours.agree(key))).to.equal(toHex(theirs.agree(ours.publicKey)));
  });
});
