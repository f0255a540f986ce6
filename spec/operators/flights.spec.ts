import { flights } from '../../operators/index.js';
import { expectMarbles, keepsOperatorContract } from '../support/marbles.js';

describe('flights', () => {
  const values = {
    a: { type: 'send_record', record: 'a' },
    b: { type: 'send_record', record: 'b' },
    p: { type: 'paused' },
    r: { type: 'read_epoch' },
    w: { type: 'awaiting', after: 2 },
    e: { type: 'established', after: 5 },
    X: { records: ['a', 'b'], after: 2 },
    Y: { records: ['b'], after: 5 },
  };
  const check = (picture) => expectMarbles(flights, picture, values);

  it('emits what was sent as one flight when the handshake turns to wait, or ends', () => {
    check({
      source: '-a-p-r-b-w-b-e-|',
      output: '---------X---Y-|',
      listen: '^--------------!',
    });
  });

  it('emits no empty flight', () => {
    check({ source: '-w-e-|', output: '-----|', listen: '^----!' });
  });

  it('does not send a flight that was cut short', () => {
    check({ source: '-a-#', output: '---#', listen: '^--!' });
    check({ source: '-a-|', output: '---|', listen: '^--!' });
  });

  keepsOperatorContract(flights, { inputs: [values.a, values.w, values.b, values.e], emits: 2 });
});
