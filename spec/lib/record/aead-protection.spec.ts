import { expect } from 'chai';
import fc from 'fast-check';
import { portableCrypto } from '../../../lib/crypto/portable/index.js';
import { DTLS_1_2, isContentType } from '../../../lib/record/record.js';
import { AeadProtection } from '../../../lib/record/aead-protection.js';
import { bytes, filled } from '../../operators/support.js';
import { anyUint, forAll } from '../codec/support.js';
import { anyBytes, counting, embedded, flipped, toHex } from '../crypto/support.js';
import { LAYOUTS, parsed, referenceRecord, referenceRecordWithId } from '../tls12/support.js';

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
          expect(protection.open({ ...header, payload })).to.deep.equal({
            type: header.type,
            payload: content,
          });
        },
        30,
      );
    });

    it('carries empty content', () => {
      const empty = protection.seal(header, counting(0)).subarray(13);
      expect(protection.open({ ...header, payload: empty }).payload).to.have.length(0);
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

    describe('and a Connection ID (RFC 9146)', () => {
      const ID = counting(4, 0xc0);
      const withId = (id) => new AeadProtection(aead, portableCrypto().aead(aead, key), iv, id);
      const around = (inner, id = ID) => parsed(referenceRecordWithId(aead, key, iv, header, id, inner), id);
      const record = around(bytes(1, 2, 23));

      it('seals a record as §4 and §5.3 lay it out, with the overhead that it claims', () => {
        forAll(
          [anyHeader, anyBytes(1, 255), anyBytes(0, 100)],
          (header, id, content) => {
            const sealed = withId(id).seal(header, content);
            const inner = bytes(content, header.type);
            expect(toHex(sealed)).to.equal(toHex(referenceRecordWithId(aead, key, iv, header, id, inner)));
            expect(sealed).to.have.length(content.length + withId(id).overhead);
          },
          20,
        );
      });

      it("strips any padding from a peer's record, and keeps the zeros that end its content", () => {
        forAll(
          [anyHeader, anyBytes(0, 20), fc.nat(3), fc.nat(300)],
          ({ type }, start, zeros, padding) => {
            const content = bytes(start, filled(zeros));
            const padded = around(bytes(content, type, filled(padding)));
            expect(withId(ID).open(padded)).to.deep.equal({ type, payload: content });
          },
          20,
        );
      });

      it('gives no content type for an inner plaintext that is all zeros or has another, so that it is dropped', () => {
        for (const inner of [filled(1), filled(40), bytes(1, 19), bytes(1, 25, 0)]) {
          expect(isContentType(withId(ID).open(around(inner)).type), toHex(inner)).to.be.false;
        }
      });

      it('refuses a record without the ID, although it is under the right key (§3)', () => {
        expect(withId(ID).open({ ...header, payload })).to.be.undefined;
        expect(withId(ID).open({ ...record, type: 23, connectionId: undefined })).to.be.undefined;
      });

      it('refuses another ID, whether the record was sealed with it or changed on its way', () => {
        const other = flipped(ID, 3);
        expect(withId(ID).open(around(bytes(1, 23), other))).to.be.undefined;
        expect(withId(ID).open({ ...record, connectionId: other })).to.be.undefined;
        expect(withId(other).open({ ...record, connectionId: other })).to.be.undefined;
      });

      it('authenticates the version, the epoch and the number', () => {
        expect(withId(ID).open(record)).to.deep.equal({ type: 23, payload: bytes(1, 2) });
        for (const field of ['version', 'epoch', 'sequence']) {
          expect(withId(ID).open({ ...record, [field]: record[field] - 1 }), field).to.be.undefined;
        }
      });

      it('keeps to the ordinary format if the ID is empty (§3)', () => {
        expect(withId(bytes()).seal(header, counting(5))).to.deep.equal(protection.seal(header, counting(5)));
        expect(withId(bytes()).open(record)).to.be.undefined;
      });
    });
  });
}
