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

  keepsOperatorContract(decodeRecords, {
    inputs: [values.a, values.b],
    emits: 3,
    callbacks: { onDrop: [values.e] },
  });
});
