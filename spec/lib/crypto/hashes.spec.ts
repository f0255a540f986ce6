import { expect } from 'chai';
import fc from 'fast-check';
import {
  anyBytes,
  contract,
  counting,
  embedded,
  expectOwnMemory,
  fromHex,
  HASHES,
  toHex,
  VECTORS,
} from './support.js';

contract('hashes', (crypto, peer) => {
  it('hashes the empty transcript as RFC 8448 §3 does', () => {
    expect(toHex(crypto.hash('sha256', new Uint8Array(0)))).to.equal(
      'e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855',
    );
  });

  it('extracts the early secret of RFC 8448 §3 under an empty key', () => {
    expect(toHex(crypto.hmac('sha256', new Uint8Array(0), new Uint8Array(32)))).to.equal(
      '33ad0a1c607ec03b09e6cd9893680ce210adf300aa1f2660e1b22e10f170f92a',
    );
  });

  for (const { source, key, data, macs } of VECTORS.hmac) {
    it(`matches the HMACs of ${source}`, () => {
      for (const name of HASHES) {
        expect(toHex(crypto.hmac(name, fromHex(key), fromHex(data))), name).to.equal(macs[name]);
      }
    });
  }

  for (const name of HASHES) {
    it(`agrees with the other provider on ${name} and its HMAC`, () => {
      const property = fc.property(anyBytes(0, 200), anyBytes(0, 400), (key, data) => {
        expect(crypto.hash(name, embedded(data))).to.deep.equal(peer.hash(name, data));
        expect(crypto.hmac(name, embedded(key), embedded(data))).to.deep.equal(peer.hmac(name, key, data));
      });
      fc.assert(property, { seed: 1, numRuns: 40 });
    });

    it(`agrees with it on ${name} keys and messages around the size of a block`, () => {
      for (const length of [0, 55, 56, 63, 64, 65, 111, 112, 127, 128, 129]) {
        const bytes = counting(length);
        expect(crypto.hash(name, bytes)).to.deep.equal(peer.hash(name, bytes));
        expect(crypto.hmac(name, bytes, bytes)).to.deep.equal(peer.hmac(name, bytes, bytes));
      }
    });

    it(`returns ${name} digests in memory of their own`, () => {
      expectOwnMemory(crypto.hash(name, counting(3)));
      expectOwnMemory(crypto.hmac(name, counting(3), counting(3)));
    });
  }
});
