import { expect } from 'chai';
import fc from 'fast-check';
import { CbcHmac } from '../../../lib/crypto/cbc.js';
import { NATIVE_CBC } from '../../../lib/crypto/native/cbc.js';
import { browserCrypto } from '../../../lib/crypto/portable/browser.js';
import { CbcProtection } from '../../../lib/record/cbc-protection.js';
import { DTLS_1_2 } from '../../../lib/record/record.js';
import { bytes, filled } from '../../operators/support.js';
import { anyUint, forAll } from '../codec/support.js';
import {
  anyBytes,
  contract,
  counting,
  embedded,
  expectOwnMemory,
  expectShowsOnly,
  flipped,
  toHex,
} from '../crypto/support.js';
import { paddingFor, parsed, referenceCbcRecord } from '../tls12/support.js';

const KEYS = { key: counting(16), macKey: counting(32, 0x40) };
const HEADER = { type: 23, version: DTLS_1_2, epoch: 1, sequence: 2 ** 48 - 1 };
const IDS = { 'no Connection ID': bytes(), 'a Connection ID': counting(5, 0xc0) };

const anyHeader = fc.record({
  type: fc.integer({ min: 20, max: 24 }),
  version: fc.constant(DTLS_1_2),
  epoch: anyUint(16).filter((epoch) => epoch > 0),
  sequence: anyUint(48),
});

contract('CBC records', (crypto) => {
  for (const encryptThenMac of [true, false]) {
    for (const [withId, cid] of Object.entries(IDS)) {
      describe(`with ${encryptThenMac ? 'Encrypt-then-MAC' : 'MAC-then-encrypt'} and ${withId}`, () => {
        const parameters = { ...KEYS, encryptThenMac };
        const protection = new CbcProtection(crypto.cbc(parameters), cid);
        const innerOf = (content, { type } = HEADER) => (cid.length > 0 ? bytes(content, type) : content);
        const theirs = (inner, options = {}, header = HEADER) =>
          parsed(embedded(referenceCbcRecord(parameters, header, inner, { cid, ...options })), cid);
        const ivOf = (record) => parsed(record, cid).payload.subarray(0, 16);
        const record = theirs(innerOf(counting(20)));

        it('are sealed as the RFCs lay them out, with the least padding and the size that is claimed', () => {
          forAll(
            [anyHeader, anyBytes(0, 100)],
            (header, content) => {
              const sealed = protection.seal(header, content);
              const options = { cid, iv: ivOf(sealed) };
              const expected = referenceCbcRecord(parameters, header, innerOf(content, header), options);
              expect(toHex(sealed)).to.equal(toHex(expected));
              expect(sealed).to.have.length(protection.sizeOf(content.length));
              expect(content.length + protection.overhead - sealed.length).to.be.within(0, 15);
            },
            30,
          );
        });

        it('have a new IV each', () => {
          const ivs = Array.from({ length: 8 }, () => toHex(ivOf(protection.seal(HEADER, counting(3)))));
          expect(new Set(ivs).size).to.equal(8);
        });

        it('open with every length of padding', () => {
          for (let size = 1; size <= 256; size++) {
            const content = counting(32 - (size % 16) - Math.sign(cid.length));
            const opened = protection.open(theirs(innerOf(content), { padding: filled(size, size - 1) }));
            expect(opened, `${size}`).to.deep.equal({ type: 23, payload: content });
          }
        });

        it('carry no content, and the most that a record may hold', () => {
          for (const content of [counting(0), counting(2 ** 14)]) {
            const { payload } = protection.open(parsed(protection.seal(HEADER, content), cid));
            expect(toHex(payload)).to.equal(toHex(content));
            if (cid.length === 0) expectOwnMemory(payload);
          }
        });

        it('are refused if any byte of the padding is wrong, although the MAC is right', () => {
          const inner = innerOf(counting(16 - Math.sign(cid.length)));
          const padding = paddingFor(inner.length, 15);
          for (const index of [0, 1, 15, 16, 128, 254, 255]) {
            expect(protection.open(theirs(inner, { padding: flipped(padding, index) })), `${index}`).to.be
              .undefined;
          }
        });

        it('are refused with no padding, or with more than there is room for', () => {
          expect(protection.open(theirs(filled(32, 0x80), { padding: bytes() }))).to.be.undefined;
          for (const value of encryptThenMac ? [16, 255] : [16, 47, 48, 255]) {
            expect(protection.open(theirs(bytes(), { spoil: (text) => text.fill(value) })), `${value}`).to.be
              .undefined;
          }
        });

        it('are refused if changed or cut at any byte', () => {
          const { payload } = record;
          expect(protection.open(record).payload).to.deep.equal(counting(20));
          for (const index of payload.keys()) {
            expect(protection.open({ ...record, payload: flipped(payload, index) })).to.be.undefined;
            expect(protection.open({ ...record, payload: payload.subarray(0, index) })).to.be.undefined;
          }
        });

        it('are refused under another header, or in the other order of MAC and encryption', () => {
          for (const field of ['version', 'epoch', 'sequence']) {
            expect(protection.open({ ...record, [field]: record[field] - 1 }), field).to.be.undefined;
          }
          expect(protection.open({ ...record, type: 22, connectionId: undefined })).to.be.undefined;
          const other = new CbcProtection(crypto.cbc({ ...KEYS, encryptThenMac: !encryptThenMac }), cid);
          expect(other.open(record)).to.be.undefined;
        });

        it('are refused with an ID other than the one that is expected (RFC 9146 §3)', () => {
          for (const other of [bytes(), counting(5, 0xc0), counting(5, 0xd0)]) {
            const sealed = referenceCbcRecord(parameters, HEADER, bytes(1, 23), { cid: other });
            expect(protection.open(parsed(sealed, other)) !== undefined).to.equal(
              toHex(other) === toHex(cid),
            );
          }
        });
      });
    }
  }

  it('keep their keys out of sight', () => {
    expectShowsOnly(crypto.cbc({ ...KEYS, encryptThenMac: true }), []);
  });
});

describe('the work of opening a CBC record', () => {
  /** What it asks of the primitives, and the blocks that SHA-256 makes of its messages (FIPS 180-4 §5.1.1). */
  function workFor(encryptThenMac, inner, options) {
    const parameters = { ...KEYS, encryptThenMac };
    const work = { decryptions: 0, hmacs: 0, blocks: 0 };
    function hmac(name, key, data) {
      work.hmacs++;
      work.blocks += Math.ceil((data.length + 9) / 64);
      return NATIVE_CBC.hmac(name, key, data);
    }
    function mode(key, iv) {
      work.decryptions++;
      return NATIVE_CBC.mode(key, iv);
    }
    const { cid = bytes() } = options;
    const protection = new CbcProtection(new CbcHmac({ ...NATIVE_CBC, hmac, mode }, parameters), cid);
    const record = parsed(referenceCbcRecord(parameters, HEADER, inner, options), cid);
    const isOpened = protection.open({ ...record, ...options.change }) !== undefined;
    return { isOpened, work };
  }

  for (const [withId, cid] of Object.entries(IDS)) {
    // Each place of the end of a record in a block of the hash.
    for (const size of [256, 272, 288, 304]) {
      it(`is the same without Encrypt-then-MAC for every padding, bad padding and a bad MAC: ${size} bytes, ${withId}`, () => {
        const { work } = workFor(false, filled(size - 1, 23), { cid });
        for (let length = 1; length <= 256; length++) {
          const [inner, padding] = [filled(size - length, 23), filled(length, length - 1)];
          const outcomes = [
            { padding },
            { padding: flipped(padding, 0) },
            { padding, spoil: (text) => flipped(text, inner.length) },
          ].map((options) => workFor(false, inner, { cid, ...options }));
          expect(outcomes, `${length}`).to.deep.equal(
            [true, false, false].map((isOpened) => ({ isOpened, work })),
          );
        }
      });
    }
  }

  it('ends at a bad MAC with Encrypt-then-MAC, before anything is decrypted (RFC 7366 §3)', () => {
    const { isOpened, work } = workFor(true, counting(20), { change: { sequence: 1 } });
    expect({ isOpened, ...work }).to.include({ isOpened: false, hmacs: 1, decryptions: 0 });
  });
});

describe("a page's CBC", () => {
  it('is there once it has been prepared, and not for AES alone', async () => {
    const [crypto, parameters] = [browserCrypto(), { ...KEYS, encryptThenMac: true }];
    await crypto.prepare('aes-128-gcm');
    expect(() => crypto.cbc(parameters)).to.throw('has not been prepared');
    await crypto.prepare('aes-128-cbc');
    expect(crypto.prepare('aes-128-cbc')).to.be.undefined;
    const record = parsed(referenceCbcRecord(parameters, HEADER, counting(9)), bytes());
    expect(new CbcProtection(crypto.cbc(parameters), bytes()).open(record).payload).to.deep.equal(
      counting(9),
    );
  });
});
