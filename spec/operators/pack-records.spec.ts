import { packRecords } from '../../operators/index.js';
import { expectMarbles, keepsOperatorContract } from '../support/marbles.js';
import { bytes, filled } from './support.js';

describe('packRecords', () => {
  const [x, y, z, L] = [filled(4, 1), filled(6, 2), filled(1, 3), filled(11, 4)];
  const burst = (...records) => ({ records, datagramSize: 10 });
  const values = { a: burst(x, y, z), b: burst(z), c: burst(x, L, z), e: burst(), F: bytes(x, y), x, z, L };
  const check = (picture) => expectMarbles(packRecords, picture, values);

  it('fills each datagram to the last byte, and never waits for the next burst', () => {
    check({
      source: '-a----b-b-|',
      output: '-(Fz)-z-z-|',
      listen: '^---------!',
    });
  });

  it('sends a record that is too large alone, and in its turn', () => {
    check({ source: '-c-----|', output: '-(xLz)-|', listen: '^------!' });
  });

  it('sends nothing for an empty burst', () => {
    check({ source: '-e-|', output: '---|', listen: '^--!' });
  });

  keepsOperatorContract(packRecords, { inputs: [values.a, values.b], emits: 3 });
});
