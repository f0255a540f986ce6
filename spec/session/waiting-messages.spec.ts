import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { expect } from 'chai';
import { concat, merge, repeat, switchMap, take } from 'rxjs';
import { dtlsServer, messages } from '../../index.js';
import { observe } from '../support/marbles.js';
import { PSK, World } from '../support/world.js';

describe('messages that have waited', () => {
  let world, client, session, texts;
  beforeEach(() => {
    world = new World();
    world.link.server
      .pipe(dtlsServer({ psk: PSK, scheduler: world.clock }))
      .subscribe((one) => (session = one));
    client = world.client();
    world.advance(100);
    send('abc');
    texts = session.pipe(messages('utf8'));
  });
  function send(letters) {
    for (const letter of letters) client.session.send(letter);
    world.advance(100);
  }
  const heard = (...seen) => seen.map(({ values }) => values.join(''));

  it('are let go of after that tick, though the subscriber stays', async () => {
    const held = [];
    session.pipe(messages()).subscribe((data) => held.push(new WeakRef(data)));
    await new Promise(setImmediate);
    setFlagsFromString('--expose-gc');
    runInNewContext('gc')();
    expect(held.map((one) => one.deref())).to.deep.equal([undefined, undefined, undefined]);
  });

  it('go to every subscriber that comes in the same tick, and so does what follows', () => {
    const seen = [observe(texts), observe(texts), observe(merge(texts, texts))];
    send('d');
    expect(heard(...seen)).to.deep.equal(['abcd', 'abcd', 'abcabcdd']);
  });

  it('go on from where an earlier subscriber has left off', () => {
    expect(heard(observe(texts.pipe(take(1))), observe(texts), observe(texts))).to.deep.equal([
      'a',
      'bc',
      'bc',
    ]);
  });

  it('are not given again once all who had them have left', () => {
    observe(texts).subscription.unsubscribe();
    expect(heard(observe(texts))).to.deep.equal(['']);
  });

  it('reach the next step of a dialogue once each', () => {
    const next = texts.pipe(take(1));
    expect(heard(observe(concat(next, next.pipe(switchMap(() => texts)))))).to.deep.equal(['ac']);
  });

  it('reach each step of a dialogue once beside a subscriber that has had them all', () => {
    observe(texts);
    expect(heard(observe(texts.pipe(take(1), repeat(50))))).to.deep.equal(['abc']);
  });

  for (const order of ['first', 'second']) {
    it(`go to a for await that comes ${order}, and to the other subscriber`, async () => {
      client.stop();
      world.advance(100);
      const read = async (types = []) => {
        for await (const { type } of session) types.push(type[0]);
        return types.join('');
      };
      const [seen, types] = order === 'first' ? [read(), observe(texts)].reverse() : [observe(texts), read()];
      expect([await types, ...heard(seen)]).to.deep.equal(['mmmc', 'abc']);
    });
  }

  it('are not given to one that comes in a later tick', async () => {
    observe(texts);
    await Promise.resolve();
    await Promise.resolve();
    expect(heard(observe(texts))).to.deep.equal(['']);
  });

  it('are not given to one that comes later in virtual time', () => {
    observe(texts);
    world.advance(1);
    expect(heard(observe(texts))).to.deep.equal(['']);
  });

  it('go to every subscriber of that tick on a session that has closed, before its end', () => {
    client.stop();
    world.advance(100);
    const seen = [observe(texts), observe(texts)];
    expect([heard(...seen), seen.map(({ completed }) => completed)]).to.deep.equal([
      ['abc', 'abc'],
      [true, true],
    ]);
  });

  it('go to all who have come during a pause, once', () => {
    session.pause();
    const seen = [observe(texts), observe(texts)];
    session.resume();
    expect(heard(...seen)).to.deep.equal(['abc', 'abc']);
  });
});
