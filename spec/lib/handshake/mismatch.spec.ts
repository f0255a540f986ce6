import { expect } from 'chai';
import { MismatchDetector } from '../../../lib/handshake/mismatch.js';

describe('MismatchDetector', () => {
  /** Which of these records, each a number and a time, is the first to confirm a mismatch. -1 for none. */
  function confirmedBy(sequences, times) {
    const detector = new MismatchDetector(1000);
    return sequences.findIndex((sequence, index) => detector.confirms(sequence, times[index]));
  }

  it('confirms at the third transmission of a Finished that does not decrypt', () => {
    expect(confirmedBy([0, 1, 2, 3], [0, 1000, 3000, 7000])).to.equal(2);
  });

  it('gives a good Finished its time, counted from the first bad record, however many come', () => {
    expect(confirmedBy([0, 1, 2, 3, 4], [5000, 5001, 5002, 5999, 6000])).to.equal(4);
  });

  it('does not count a duplicate or an older record, since a retransmission has a higher number', () => {
    expect(confirmedBy([5, 5, 4, 6, 6, 7], [0, 1000, 2000, 3000, 4000, 5000])).to.equal(5);
  });
});
