import { liveness } from '../../index.js';
import { expectMarbles, keepsOperatorContract } from '../support/marbles.js';
import { MESSAGE } from './support.js';

describe('liveness', () => {
  const a = { type: 'liveness', state: 'alive', rtt: 20 };
  const d = { type: 'liveness', state: 'dead' };

  it('emits the liveness events, and no other', () => {
    const values = { a, d, m: MESSAGE, c: { type: 'closed' } };
    expectMarbles(liveness, { source: '-a-m-d-c|', output: '-a---d--|', listen: '^-------!' }, values);
  });

  keepsOperatorContract(liveness, { inputs: [a, d], emits: 2 });
});
