import { decodeRecords } from '../../operators/index.js';
import { expectMarbles, keepsOperatorContract } from '../support/marbles.js';
import { bytes, PEER, wire } from './support.js';

describe('decodeRecords', () => {
  const first = bytes(22, 0xfe, 0xfd, 0, 0, 0, 0, 0, 0, 0, 5, 0, 1, 0xaa);
  const second = bytes(23, 0xfe, 0xfd, 0, 1, 0, 0, 0, 0, 1, 0, 0, 2, 0xbb, 0xcc);
  const datagram = (...parts) => ({ data: bytes(...parts), from: PEER });
  const values = {
    a: datagram(first),
    b: datagram(first, second),
    j: datagram(first, 0xff, second),
    e: datagram(),
    x: wire('handshake', bytes(0xaa), 0, 5),
    y: { ...wire('applicationData', bytes(0xbb, 0xcc), 1, 256), index: 1 },
    m: 'malformed',
  };
  const stage = ({ report }) => decodeRecords({ onDrop: report });

  it('emits the records of each datagram in order, with their sender', () => {
    const picture = {
      source: '-a-b----|',
      output: '-x-(xy)-|',
      listen: '^-------!',
    };
    expectMarbles(stage, picture, values);
  });

  it('drops a datagram from its first junk on, and an empty one, and goes on', () => {
    const picture = {
      source: '-j-e-a-|',
      output: '-x---x-|',
      report: '-m-m----',
      listen: '^------!',
    };
    expectMarbles(stage, picture, values);
  });

  describe('with Connection IDs (RFC 9146 §4)', () => {
    const withId = (epoch) => bytes(25, 0xfe, 0xfd, 0, epoch, 0, 0, 0, 0, 0, 5, [7, 8, 9], 0, 1, 0xaa);
    const more = {
      ...values,
      i: datagram(withId(1)),
      k: datagram(withId(1), second),
      p: datagram(withId(0), first),
      I: { ...wire('handshake', bytes(0xaa), 1, 5), type: 25, connectionId: bytes(7, 8, 9) },
    };
    const ofLength =
      (connectionIdLength) =>
      ({ report }) =>
        decodeRecords({ connectionIdLength, onDrop: report });
    const DROPPED = { source: '-i-|', output: '---|', report: '-m--', listen: '^--!' };

    it('reads an ID of the given length, in a datagram that also has records without one', () => {
      expectMarbles(ofLength(3), { source: '-a-k----|', output: '-x-(Iy)-|', listen: '^-------!' }, more);
    });

    it('drops a record with an ID where none is handed out', () => {
      expectMarbles(stage, DROPPED, more);
      expectMarbles(ofLength(0), DROPPED, more);
    });

    it('skips a record with an ID in epoch 0, which has no protection', () => {
      expectMarbles(ofLength(3), { source: '-p-|', output: '-x-|', report: '-m--', listen: '^--!' }, more);
    });

    it('drops a record that is cut at any byte', () => {
      for (const end of withId(1).keys()) {
        expectMarbles(ofLength(3), DROPPED, { ...more, i: datagram(withId(1).subarray(0, end)) });
      }
    });
  });

  keepsOperatorContract(decodeRecords, {
    inputs: [values.a, values.b],
    emits: 3,
    callbacks: { onDrop: [values.e] },
  });
});
