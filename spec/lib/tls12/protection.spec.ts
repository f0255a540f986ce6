import { expect } from 'chai';
import fc from 'fast-check';
import { portableCrypto } from '../../../lib/crypto/portable.js';
import { DTLS_1_2 } from '../../../lib/record/record.js';
import { AeadProtection } from '../../../lib/tls12/protection.js';
import { anyUint, forAll } from '../codec/support.js';
import { anyBytes, counting, embedded, flipped, toHex } from '../crypto/support.js';
import { LAYOUTS, referenceRecord } from './support.js';

for (const [aead, { keySize, ivSize }] of Object.entries(LAYOUTS)) {
  describe(`AeadProtection with ${aead}`, () => {
    const [key, iv] = [counting(keySize), counting(ivSize, 0xa0)];
    // The portable provider shares no code with the reference.
    const protection = new AeadProtection(aead, portableCrypto().aead(aead, key), iv);
    const anyHeader = fc.record({
      type: fc.integer({ min: 20, max: 24 }),
      version: fc.constant(DTLS_1_2),
      epoch: anyUint(16),
      sequence: anyUint(48),
    });
    const header = { type: 23, version: DTLS_1_2, epoch: 1, sequence: 2 ** 48 - 1 };
    const payload = protection.seal(header, counting(5)).subarray(13);

    it('seals a record as the RFCs lay it out, with the overhead that it claims', () => {
      forAll(
        [anyHeader, anyBytes(1, 100)],
        (header, content) => {
          const record = protection.seal(header, content);
          expect(toHex(record)).to.equal(toHex(referenceRecord(aead, key, iv, header, content)));
          expect(record).to.have.length(content.length + protection.overhead);
        },
        30,
      );
    });

    it("opens a peer's record, whatever explicit nonce the peer chose", () => {
      forAll(
        [anyHeader, anyBytes(1, 100), anyBytes(8)],
        (header, content, nonce) => {
          const payload = embedded(referenceRecord(aead, key, iv, header, content, nonce).subarray(13));
          expect(toHex(protection.open({ ...header, payload }))).to.equal(toHex(content));
        },
        30,
      );
    });

    it('carries empty content', () => {
      const empty = protection.seal(header, counting(0)).subarray(13);
      expect(protection.open({ ...header, payload: empty })).to.have.length(0);
    });

    it('authenticates every field of the header', () => {
      for (const [field, value] of Object.entries(header)) {
        expect(protection.open({ ...header, payload, [field]: value - 1 }), field).to.be.undefined;
      }
    });

    it('refuses a record that is changed or cut at any byte', () => {
      for (const index of payload.keys()) {
        expect(protection.open({ ...header, payload: flipped(payload, index) })).to.be.undefined;
        expect(protection.open({ ...header, payload: payload.subarray(0, index) })).to.be.undefined;
      }
    });
  });
}
