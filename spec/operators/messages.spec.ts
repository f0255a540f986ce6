import { messages } from '../../index.js';
import { expectMarbles, keepsOperatorContract } from '../support/marbles.js';
import { MESSAGE } from './support.js';

describe('messages', () => {
  it('emits the bytes of each message, and no other event', () => {
    const values = { m: MESSAGE, l: { type: 'liveness' }, c: { type: 'closed' }, M: MESSAGE.data };
    expectMarbles(messages, { source: '-m-l-m-c|', output: '-M---M--|', listen: '^-------!' }, values);
  });

  keepsOperatorContract(messages, { inputs: [MESSAGE, MESSAGE], emits: 2 });
});
