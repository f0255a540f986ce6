import { expect } from 'chai';
import fc from 'fast-check';
import { noop } from 'rxjs';
import { fragmentBurst } from '../../../lib/messages/fragmenter.js';
import { encodeMessage } from '../../../lib/messages/message.js';
import { Reassembler } from '../../../lib/messages/reassembler.js';
import { readRecords } from '../../../lib/record/codec.js';
import { WriteEpoch } from '../../../lib/record/epoch.js';
import { packBurst } from '../../../lib/record/pack.js';
import { ContentType, MAX_PLAINTEXT } from '../../../lib/record/record.js';
import { PEER } from '../../operators/support.js';
import { forAll } from '../codec/support.js';
import { counting, toHex } from '../crypto/support.js';

describe('fragmentBurst', () => {
  const anyFlight = (max) =>
    fc
      .array(fc.oneof(fc.nat(100), fc.nat(max)), { minLength: 1, maxLength: 6 })
      .map((sizes) =>
        sizes.map((size, sequence) => ({ type: 11, sequence, body: counting(size, sequence) })),
      );
  const anySize = fc.oneof(fc.constantFrom(64, 548, 1200), fc.integer({ min: 64, max: 1500 }));
  const cut = (flight, datagramSize, epoch) => {
    const records = flight.map((message) => ({
      type: ContentType.handshake,
      payload: encodeMessage(message),
      epoch,
    }));
    return fragmentBurst({ records, datagramSize }).records;
  };

  it('makes records that pack into datagrams of at most datagramSize, under any protection', () => {
    forAll([anyFlight(3000), anySize, fc.constantFrom(13, 29, 37)], (flight, datagramSize, overhead) => {
      const records = cut(flight, datagramSize, { overhead, maxContent: 2 ** 14 }).map(
        ({ payload }) => new Uint8Array(overhead + payload.length),
      );
      const sizes = packBurst({ records, datagramSize }).map(({ length }) => length);
      expect(Math.max(...sizes)).to.be.at.most(datagramSize);
    });
  });

  it('makes no record above 2^14 bytes, however large the datagram (RFC 5246 §6.2.1)', () => {
    const records = cut([{ type: 11, sequence: 0, body: counting(40_000) }], 65_507, new WriteEpoch());
    expect(records.map(({ payload }) => payload.length)).to.deep.equal([MAX_PLAINTEXT, MAX_PLAINTEXT, 7268]);
  });

  it('is undone by reassembly, in any order, with repeats and with overlaps from another size', () => {
    const datagramsOf = (flight, datagramSize) => {
      const records = cut(flight, datagramSize, new WriteEpoch()).map((record) => record.epoch.seal(record));
      return packBurst({ records, datagramSize });
    };
    const arrivals = fc.tuple(anyFlight(1500), anySize, anySize).chain(([flight, size, otherSize]) => {
      const needed = datagramsOf(flight, size);
      return fc.subarray([...needed, ...datagramsOf(flight, otherSize)]).chain((extra) => {
        const all = [...needed, ...extra];
        return fc.tuple(fc.constant(flight), fc.shuffledSubarray(all, { minLength: all.length }));
      });
    });
    const brief = ({ type, sequence, body }) => [type, sequence, toHex(body)];

    forAll([arrivals], ([flight, datagrams]) => {
      const maxTotal = flight.reduce((sum, { body }) => sum + body.length, 0);
      const reassembler = new Reassembler({
        firstSequence: 0,
        epoch: 0,
        maxMessage: 1500,
        maxTotal,
        onRepeat: noop,
      });
      const messages = [];
      for (const datagram of datagrams) {
        readRecords(datagram, PEER, (record) => reassembler.add(record, expect.fail));
        for (let message; (message = reassembler.take());) messages.push(message);
      }
      expect(messages.map(brief)).to.deep.equal(flight.map(brief));
    });
  });
});
