import { expect } from 'chai';
import fc from 'fast-check';
import { concatBytes } from '../../../lib/base/bytes.js';
import { plainRecord, readRecords } from '../../../lib/record/codec.js';
import { ContentType, DTLS_1_0, DTLS_1_2 } from '../../../lib/record/record.js';
import { PEER } from '../../operators/support.js';
import { encodeRecord } from '../../support/wire.js';
import { anyUint, damaged, forAll } from '../codec/support.js';
import { anyBytes } from '../crypto/support.js';

describe('records', () => {
  const anyRecords = fc.array(
    fc.record({
      type: fc.constantFrom(...Object.values(ContentType)),
      version: fc.constant(DTLS_1_2),
      epoch: anyUint(16),
      sequence: anyUint(48),
      payload: anyBytes(0, 20),
      from: fc.constant(PEER),
    }),
    { minLength: 1, maxLength: 4 },
  );
  const datagramOf = (records) =>
    concatBytes(...records.map((record) => plainRecord(record, record.payload)));
  function read(datagram) {
    const records = [];
    return { whole: readRecords(datagram, PEER, (record) => records.push(record)), records };
  }

  it('are read back from a datagram as they were written (RFC 6347 §4.1.1)', () => {
    forAll([anyRecords], (records) =>
      expect(read(datagramOf(records))).to.deep.equal({
        whole: true,
        records: records.map((record, index) => ({ ...record, index })),
      }),
    );
  });

  it('are read from a damaged datagram as far as they go, without an exception', () => {
    forAll([damaged(anyRecords.map(datagramOf))], (junk) => {
      const { whole, records } = read(junk);
      const understood = records.map((record) => Buffer.from(encodeRecord(record)));
      for (const bytes of understood) expect(Buffer.from(junk).includes(bytes)).to.be.true;
      expect(whole).to.equal(junk.length > 0 && Buffer.concat(understood).length === junk.length);
    });
  });

  const accepts = (fields) => {
    const record = {
      type: 22,
      version: DTLS_1_2,
      epoch: 0,
      sequence: 0,
      payload: Uint8Array.of(1),
      ...fields,
    };
    return read(datagramOf([record])).whole;
  };

  it('may be labelled DTLS 1.0 in epoch 0 alone, and never TLS', () => {
    expect(accepts({ version: DTLS_1_0 })).to.be.true;
    expect(accepts({ version: DTLS_1_0, epoch: 1 })).to.be.false;
    expect(accepts({ version: 0x0303 })).to.be.false;
  });

  it('have a known content type', () => {
    expect([19, 20, 24, 25].map((type) => accepts({ type }))).to.deep.equal([false, true, true, false]);
  });
});
