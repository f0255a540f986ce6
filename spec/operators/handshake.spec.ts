import { expect } from 'chai';
import { EMPTY, from, map, of, Subject } from 'rxjs';
import { DtlsError } from '../../index.js';
import { handshake } from '../../operators/index.js';
import { expectMarbles, keepsOperatorContract, observe, outputOf } from '../support/marbles.js';

/** Says hello, answers the peer's hello with what `hook` gives, and is done at the peer's Finished. */
const toyRole = (hook = () => 'key') => ({
  *begin() {
    yield { type: 'send_record', record: 'hello' };
    return {
      awaiting: 'server_hello',
      *receive() {
        yield { type: 'send_record', record: yield { type: 'wait', value: hook() } };
        return {
          awaiting: 'finished',
          *receive() {
            yield { type: 'read_epoch', epoch: 'one' };
            return { identity: 'toy' };
          },
        };
      },
    };
  },
});

describe('handshake', () => {
  const values = {
    a: { sequence: 0 },
    b: { sequence: 1 },
    h: { type: 'send_record', record: 'hello' },
    S: { type: 'awaiting', message: 'server_hello', after: undefined },
    p: { type: 'paused' },
    k: { type: 'send_record', record: 'key' },
    u: { type: 'send_record', record: undefined },
    F: { type: 'awaiting', message: 'finished', after: 0 },
    r: { type: 'read_epoch', epoch: 'one' },
    E: { type: 'established', established: { identity: 'toy' }, after: 1 },
  };
  const events = (letters) => [...letters].map((letter) => values[letter]);
  /** The hook gives the signal, unless there is another. */
  const check = (picture, hook = undefined) =>
    expectMarbles(({ signal }) => handshake(toyRole(hook ?? (() => signal))), picture, {
      ...values,
      v: 'key',
    });
  const plainHook = () => 'key';

  it('stays synchronous with a hook that gives a value, and completes once established', () => {
    const picture = {
      source: '-----a----b----a',
      output: '(hS)-(kF)-(rE|)',
      listen: '^---------!',
    };
    check(picture, plainHook);
  });

  it('pauses for the first value of an Observable, and makes messages wait meanwhile', () => {
    check({
      source: '-----a-b----',
      signal: '---------v-v',
      output: '(hS)-p---(kFrE|)',
      listen: '^--------!',
    });
  });

  it('goes on at once with a synchronous Observable', () => {
    expect(outputOf(handshake(toyRole(() => of('key'))), events('ab'))).to.deep.equal(events('hSpkFrE'));
  });

  it('takes an empty Observable for undefined', () => {
    check({ source: '-----a', output: '(hS)-(puF)', listen: '^----------!' }, () => EMPTY);
  });

  it('pauses for a promise, although the source has completed', async () => {
    const key = Promise.resolve('key');
    const seen = observe(from(events('ab')).pipe(handshake(toyRole(() => key))));
    expect(seen.values).to.deep.equal(events('hSp'));
    await key;
    expect(seen.values).to.deep.equal(events('hSpkFrE'));
    expect(seen.completed).to.be.true;
  });

  it('errors with the DtlsError that a promise rejects with', async () => {
    const refusal = new DtlsError('peer_rejected', 'No.');
    const key = Promise.reject(refusal);
    const seen = observe(from(events('ab')).pipe(handshake(toyRole(() => key))));
    await Promise.allSettled([key]);
    expect(seen.error).to.equal(refusal);
  });

  it('turns any other failure of a hook into a DtlsError', () => {
    check({
      source: '-----a---',
      signal: '--------#',
      output: '(hS)-p--#',
      listen: '^-------!',
      error: 'internal_error',
    });
  });

  it('lets go of a hook when unsubscribed', () => {
    check({
      source: '-----a----',
      signal: '---------v',
      output: '(hS)-p----',
      listen: '^------!',
    });
  });

  it('errors when its source ends first', () => {
    const picture = {
      source: '-----a----|',
      output: '(hS)-(kF)-#',
      listen: '^---------!',
      error: 'transport_failed',
    };
    check(picture, plainHook);
  });

  it('names the message that an empty source owes it', () => {
    const { error } = observe(EMPTY.pipe(handshake(toyRole())));
    expect(error.message).to.contain('server_hello');
  });

  it('errors when its source does', () => {
    check({ source: '-----#', output: '(hS)-#', listen: '^----!' });
  });

  it('keeps its events in order when the peer answers from within an emission', () => {
    const messages = new Subject();
    const answer = (event) => {
      if (event.type === 'send_record') messages.next(event.record === 'hello' ? values.a : values.b);
      return event;
    };
    const seen = observe(messages.pipe(handshake(toyRole()), map(answer)));
    expect(seen.values).to.deep.equal(events('hSkFrE'));
  });

  keepsOperatorContract(({ hook }) => handshake(toyRole(hook)), {
    inputs: events('ab'),
    emits: 6,
    callbacks: { hook: events('a') },
    ends: false,
  });
});
