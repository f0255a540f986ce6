import { expect } from 'chai';
import { from } from 'rxjs';
import { messages } from '../../index.js';
import { expectMarbles, keepsOperatorContract, observe } from '../support/marbles.js';
import { MESSAGE } from './support.js';

describe('messages', () => {
  it('emits the bytes of each message, and no other event', () => {
    const values = { m: MESSAGE, l: { type: 'liveness' }, c: { type: 'closed' }, M: MESSAGE.data };
    expectMarbles(
      () => messages(),
      { source: '-m-l-m-c|', output: '-M---M--|', listen: '^-------!' },
      values,
    );
  });

  it('decodes each message by itself, so that a cut character does not spoil the next', () => {
    const events = [[0xc2, 0xb0, 0x43], [0x61, 0xc2], [0x62]].map((bytes) => ({
      type: 'message',
      data: Uint8Array.from(bytes),
    }));
    expect(observe(from(events).pipe(messages('utf8'))).values).to.deep.equal(['°C', 'a\ufffd', 'b']);
  });

  it('keeps a leading U+FEFF', () => {
    const message = { type: 'message', data: Buffer.from('\ufeffa') };
    expect(observe(from([message]).pipe(messages('utf8'))).values).to.deep.equal(['\ufeffa']);
  });

  it('refuses any other encoding', () => {
    expect(() => messages('hex')).to.throw('"encoding" must be "utf8"');
  });

  keepsOperatorContract(() => messages(), { inputs: [MESSAGE, MESSAGE], emits: 2 });
});
