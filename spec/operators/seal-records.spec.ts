import { expect } from 'chai';
import { of } from 'rxjs';
import { WriteEpoch } from '../../lib/record/epoch.js';
import { ContentType, sealRecords } from '../../operators/index.js';
import { expectMarbles, keepsOperatorContract, observe, outputOf } from '../support/marbles.js';
import { bytes } from './support.js';

describe('sealRecords', () => {
  const LAST = 2 ** 48 - 1;
  const showNumbers = { seal: ({ epoch, sequence }) => `${epoch}:${sequence}` };
  const burstOf = (...records) => ({ records, datagramSize: 1200 });
  const under = (...epochs) =>
    burstOf(...epochs.map((epoch) => ({ type: ContentType.handshake, payload: bytes(9), epoch })));

  it('writes the header of RFC 6347 §4.1', () => {
    expect(outputOf(sealRecords(), [under(new WriteEpoch())])).to.deep.equal([
      burstOf(bytes(22, 0xfe, 0xfd, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 9)),
    ]);
  });

  it('counts in each epoch apart, and gives a retransmission new numbers', () => {
    const [zero, one] = [new WriteEpoch(0, showNumbers), new WriteEpoch(1, showNumbers)];
    const values = {
      a: under(zero, zero, one),
      A: burstOf('0:0', '0:1', '1:0'),
      B: burstOf('0:2', '0:3', '1:1'),
    };
    expectMarbles(sealRecords, { source: '-a-a-|', output: '-A-B-|', listen: '^----!' }, values);
  });

  it('repeats no number for a second subscriber', () => {
    const sealed = of(under(new WriteEpoch(1, showNumbers))).pipe(sealRecords());
    expect([...observe(sealed).values, ...observe(sealed).values]).to.deep.equal([
      burstOf('1:0'),
      burstOf('1:1'),
    ]);
  });

  it('uses the last number, and then errors for good sooner than wrap (RFC 6347 §4.1)', () => {
    const values = {
      a: under(new WriteEpoch(1, showNumbers, { firstSequence: LAST })),
      A: burstOf(`1:${LAST}`),
    };
    const error = 'key_exhausted';
    expectMarbles(sealRecords, { source: '-a-a', output: '-A-#', listen: '^--!', error }, values);
    expectMarbles(sealRecords, { source: '-a', output: '-#', listen: '^!', error }, values);
  });

  it('protects no more than maxRecords with one key (RFC 9325 §4.4)', () => {
    const a = under(new WriteEpoch(1, showNumbers, { maxRecords: 2 }));
    const picture = { source: '-a-a-a', output: '-A-B-#', listen: '^----!', error: 'key_exhausted' };
    expectMarbles(sealRecords, picture, { a, A: burstOf('1:0'), B: burstOf('1:1') });
  });

  keepsOperatorContract(sealRecords, { inputs: [under(new WriteEpoch()), under()], emits: 2 });
});
