import { expect } from 'chai';
import fc from 'fast-check';
import { concatBytes } from '../../../lib/base/bytes.js';
import { packBurst } from '../../../lib/record/pack.js';
import { forAll } from '../codec/support.js';

describe('packBurst', () => {
  it('keeps records whole and in order, and starts a datagram only when the next record does not fit', () => {
    forAll(
      [fc.array(fc.integer({ min: 1, max: 40 })), fc.integer({ min: 1, max: 60 })],
      (sizes, datagramSize) => {
        // Each record is filled with its index.
        const records = sizes.map((size, index) => new Uint8Array(size).fill(index));
        const datagrams = packBurst({ records, datagramSize });
        expect(concatBytes(...datagrams)).to.deep.equal(concatBytes(...records));
        for (const [index, datagram] of datagrams.entries()) {
          if (datagram[0] !== datagram.at(-1)) expect(datagram.length).to.be.at.most(datagramSize);
          const following = datagrams[index + 1]?.[0];
          if (following === undefined) continue;
          expect(following).to.not.equal(datagram.at(-1));
          expect(datagram.length + sizes[following]).to.be.above(datagramSize);
        }
      },
    );
  });
});
