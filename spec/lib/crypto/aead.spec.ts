import { expect } from 'chai';
import fc from 'fast-check';
import { AEAD_SIZES } from '../../../lib/crypto/provider.js';
import {
  anyBytes,
  contract,
  counting,
  embedded,
  expectOwnMemory,
  expectShowsOnly,
  flipped,
  fromHex,
  toHex,
  VECTORS,
} from './support.js';

contract('AEADs', (crypto, peer) => {
  it('lists each of them once', () => {
    expect(crypto.aeads).to.have.members(Object.keys(AEAD_SIZES));
  });

  for (const [name, sizes] of Object.entries(AEAD_SIZES)) {
    describe(name, () => {
      const key = counting(sizes.key);
      const nonce = counting(12, 50);
      const aad = counting(13, 100);
      const message = counting(21, 150);
      const aead = crypto.aead(name, key);

      function seal(sealer, plaintext, iv = nonce, data = aad) {
        const output = new Uint8Array(plaintext.length + sizes.tag);
        sealer.seal(iv, data, plaintext, output, 0);
        return output;
      }

      for (const vector of VECTORS.aead.filter((one) => one.name === name)) {
        it(`matches ${vector.source}`, () => {
          const keyed = crypto.aead(name, fromHex(vector.key));
          const [iv, data] = [fromHex(vector.nonce), fromHex(vector.aad)];
          expect(toHex(seal(keyed, fromHex(vector.plaintext), iv, data))).to.equal(vector.sealed);
          expect(toHex(keyed.open(iv, data, fromHex(vector.sealed)))).to.equal(vector.plaintext);
        });
      }

      it('seals as the other provider does around each block boundary, with all bits clear and all set', () => {
        const lengths = [0, 1, 15, 16, 17, 63, 64, 65, 255, 256, 257, 513];
        for (const byte of [0, 0xff]) {
          const filled = (length) => new Uint8Array(length).fill(byte);
          const [ours, theirs] = [crypto, peer].map((provider) => provider.aead(name, filled(sizes.key)));
          for (const length of lengths) {
            // Sealing twice gives a ciphertext of that byte, which is what GCM and Poly1305 authenticate.
            const inverse = seal(theirs, filled(length), filled(12)).subarray(0, length);
            for (const plaintext of [filled(length), inverse]) {
              for (const data of [filled(0), filled(length)]) {
                const sealed = seal(theirs, plaintext, filled(12), data);
                expect(toHex(seal(ours, plaintext, filled(12), data))).to.equal(toHex(sealed));
                expect(toHex(ours.open(filled(12), data, sealed))).to.equal(toHex(plaintext));
              }
            }
          }
        }
      });

      it('refuses a tag with any bit changed, with the same change in both halves, or of one byte throughout', () => {
        const sealed = seal(aead, message);
        const spoiled = (change) =>
          sealed.map((byte, at) => (at < message.length ? byte : change(byte, at - message.length)));
        const forgeries = [spoiled(() => 0), spoiled(() => 0xff), spoiled((byte) => ~byte)];
        for (let bit = 0; bit < 8 * sizes.tag; bit++) {
          const mask = 1 << (bit % 8);
          forgeries.push(spoiled((byte, at) => (at === bit >> 3 ? byte ^ mask : byte)));
          forgeries.push(spoiled((byte, at) => (at % (sizes.tag / 2) === bit >> 4 ? byte ^ mask : byte)));
        }
        for (const forgery of forgeries) {
          expect(aead.open(nonce, aad, forgery), toHex(forgery)).to.be.undefined;
        }
      });

      it('refuses a message that is longer or shorter, or whose bytes have moved into the associated data', () => {
        const sealed = seal(aead, message);
        const padded = Uint8Array.of(
          ...sealed.subarray(0, message.length),
          0,
          ...sealed.subarray(message.length),
        );
        for (const other of [
          padded,
          Uint8Array.of(...sealed, 0),
          sealed.subarray(1),
          sealed.subarray(0, -1),
        ]) {
          expect(aead.open(nonce, aad, other)).to.be.undefined;
        }
        expect(aead.open(nonce, Uint8Array.of(...aad, 0), sealed)).to.be.undefined;
        expect(aead.open(nonce, Uint8Array.of(...aad, sealed[0]), sealed.subarray(1))).to.be.undefined;
      });

      it('seals as the other provider does, from views at any offset', () => {
        const property = fc.property(
          anyBytes(sizes.key),
          anyBytes(12),
          anyBytes(0, 300),
          anyBytes(0, 300),
          (...inputs) => {
            const [anyKey, iv, data, plaintext] = inputs.map(embedded);
            const ours = crypto.aead(name, anyKey);
            const sealed = seal(peer.aead(name, anyKey), plaintext, iv, data);
            expect(toHex(seal(ours, plaintext, iv, data))).to.equal(toHex(sealed));
            expect(toHex(ours.open(iv, data, embedded(sealed)))).to.equal(toHex(plaintext));
          },
        );
        fc.assert(property, { seed: 1, numRuns: 40 });
      });

      for (const length of [0, 1, 16, 16_384]) {
        it(`carries ${length} bytes into memory of their own, and refuses them under a wrong tag`, () => {
          const plaintext = counting(length);
          const sealed = seal(aead, plaintext);
          expect(toHex(sealed)).to.equal(toHex(seal(peer.aead(name, key), plaintext)));
          expect(aead.open(nonce, aad, flipped(sealed, length))).to.be.undefined;
          const opened = aead.open(nonce, aad, sealed);
          sealed.fill(0);
          expect(toHex(opened)).to.equal(toHex(plaintext));
          expectOwnMemory(opened);
        });
      }

      it('authenticates an empty message and empty associated data, whatever memory is behind them', () => {
        for (const empty of [new Uint8Array(0), new Uint8Array(new ArrayBuffer(0)), embedded([])]) {
          const sealed = seal(aead, empty, nonce, empty);
          expect(sealed).to.deep.equal(seal(peer.aead(name, key), empty, nonce, empty));
          expect(aead.open(nonce, empty, sealed)).to.have.length(0);
          expect(aead.open(nonce, empty, flipped(sealed, 0))).to.be.undefined;
        }
      });

      it('writes from the offset on, and nowhere else', () => {
        const output = new Uint8Array(3 + message.length + sizes.tag + 2).fill(7);
        aead.seal(nonce, aad, message, output, 3);
        expect([...output]).to.deep.equal([7, 7, 7, ...seal(aead, message), 7, 7]);
      });

      it('seals in place', () => {
        const output = new Uint8Array(3 + message.length + sizes.tag);
        output.set(message, 3);
        aead.seal(nonce, aad, output.subarray(3, -sizes.tag), output, 3);
        expect(output.subarray(3)).to.deep.equal(seal(aead, message));
      });

      it('throws if the output is too small', () => {
        const output = new Uint8Array(message.length + sizes.tag);
        expect(() => aead.seal(nonce, aad, message, output, 1)).to.throw(RangeError);
      });

      it('refuses a change to any byte, leaves its input alone and still opens the original', () => {
        const sealed = seal(aead, message);
        sealed.forEach((_, i) => expect(aead.open(nonce, aad, flipped(sealed, i))).to.be.undefined);
        nonce.forEach((_, i) => expect(aead.open(flipped(nonce, i), aad, sealed)).to.be.undefined);
        aad.forEach((_, i) => expect(aead.open(nonce, flipped(aad, i), sealed)).to.be.undefined);
        expect(aead.open(nonce, aad, sealed)).to.deep.equal(message);
        expect(sealed).to.deep.equal(seal(aead, message));
      });

      it('refuses a truncated tag', () => {
        const tag = seal(aead, new Uint8Array(0));
        tag.forEach((_, length) => expect(aead.open(nonce, aad, tag.subarray(0, length))).to.be.undefined);
      });

      it("keeps its key when the caller's buffer is reused for another", () => {
        const buffer = Buffer.from(key);
        const first = crypto.aead(name, buffer);
        const second = crypto.aead(name, buffer.fill(0xff));
        expect(second.open(nonce, aad, seal(first, message))).to.be.undefined;
        expect(seal(first, message)).to.deep.equal(seal(peer.aead(name, key), message));
      });

      it('throws for a key of another size', () => {
        expect(() => crypto.aead(name, counting(24))).to.throw(RangeError, `${sizes.key} bytes`);
      });

      it('hides its key', () => expectShowsOnly(aead, []));
    });
  }
});
