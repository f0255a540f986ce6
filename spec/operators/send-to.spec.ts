import { expect } from 'chai';
import { identity, NEVER, noop, of } from 'rxjs';
import rxjs6 from 'rxjs6';
import { sendTo } from '../../index.js';
import { expectMarbles, keepsOperatorContract, observe } from '../support/marbles.js';
import { PSK, World } from '../support/world.js';

describe('sendTo', () => {
  const stage = ({ signal, report }) => sendTo({ isOpen: true, whenClosed: signal, send: report });

  it('sends each value, emits nothing, and completes with its source', () => {
    expectMarbles(stage, {
      source: '-a-b-|',
      report: '-a-b--',
      output: '-----|',
      listen: '^----!',
    });
  });

  it('completes when the session closes', () => {
    expectMarbles(stage, {
      source: '-a---b',
      signal: '---c--',
      report: '-a----',
      output: '---|',
      listen: '^--!',
    });
  });

  for (const [how, attach] of Object.entries({
    'piped into it': (source, session) => source.pipe(sendTo(session)),
    'given to it': (source, session) => sendTo(session)(source),
  })) {
    it(`takes an Observable of RxJS 6 that is ${how}, and lets go of it when the session closes`, () => {
      const world = new World();
      const { server, client } = world.connect();
      const subject = new rxjs6.Subject();
      const seen = observe(attach(rxjs6.concat(rxjs6.of('a', 'b'), subject), client.session));
      subject.next('c');
      client.session.close();
      world.advance(100);
      expect([server.received, seen.completed, subject.observers]).to.deep.equal([['a', 'b', 'c'], true, []]);
    });
  }

  it('passes on the error of an Observable of RxJS 6', () => {
    const { session } = new World().connect().client;
    expect(observe(rxjs6.throwError('broken').pipe(sendTo(session))).error).to.equal('broken');
  });

  it('errors with message_too_large, and leaves the session open', () => {
    const { session } = new World().connect().client;
    expect(observe(of(new Uint8Array(2 ** 14 + 1)).pipe(sendTo(session))).error.code).to.equal(
      'message_too_large',
    );
    expect(session.isOpen).to.be.true;
  });

  it('on a closed session errors if a value is ready, and otherwise completes', () => {
    const { session } = new World().connect().client;
    session.close();
    expect(observe(of('late').pipe(sendTo(session))).error.code).to.equal('session_closed');
    expect(observe(NEVER.pipe(sendTo(session))).completed).to.be.true;
  });

  it('errors for an iterable on a session that you closed, and completes if the peer did', () => {
    const world = new World();
    const { client, server } = world.connect();
    client.session.close();
    world.advance(100);
    expect(observe(sendTo(client.session, ['late'])).error.code).to.equal('session_closed');
    expect(observe(sendTo(server.session, ['late'])).completed).to.be.true;
  });

  describe('with errorOnClose', () => {
    const STRICT = { errorOnClose: true };
    const outcomeOf = (sending) => sending.forEach(noop).then(() => 'whole', identity);

    it('completes for a source that was sent whole, whatever follows', async () => {
      const { session } = new World().connect().client;
      expect(await outcomeOf(sendTo(session, ['a', 'b'], STRICT))).to.equal('whole');
      const sending = observe(of('c').pipe(sendTo(session, STRICT)));
      session.close();
      expect(sending.completed).to.be.true;
    });

    for (const [reason, end] of [
      ['local', ({ client }) => client.session.close()],
      ['peer', ({ server }) => server.session.close()],
      ['error', ({ server }) => server.session.abort()],
    ]) {
      it(`errors for an Observable that is cut short, or comes too late, with the reason "${reason}"`, () => {
        const world = new World();
        const pair = world.connect();
        const { session } = pair.client;
        const early = observe(NEVER.pipe(sendTo(session, STRICT)));
        end(pair);
        world.advance(100);
        const late = observe(sendTo(session, ['late'], STRICT));
        for (const { error } of [early, late]) {
          expect(error.code).to.equal('session_closed');
          expect(error.message).to.include(`before all was sent (reason: ${reason})`);
          expect(error.cause).to.equal(observe(session.whenClosed).values[0].error);
        }
      });
    }

    it("errors if the peer's limit rules out the very last message", async () => {
      const { session } = new World().connect({ psk: PSK, recordSizeLimit: 64 }, { psk: PSK }).client;
      const error = await outcomeOf(sendTo(session, ['fits', new Uint8Array(100)], STRICT));
      expect(error.cause.code).to.equal('message_too_large');
    });

    it('refuses a wrong option or source at once', () => {
      const { session } = new World().connect().client;
      expect(() => sendTo(session, { errorOnClose: 1 })).to.throw('"errorOnClose" must be a boolean');
      expect(() => sendTo(session, [], { strict: true })).to.throw('"strict" is unknown');
      expect(() => sendTo(session, of('a'))).to.throw('must be iterable');
    });
  });

  keepsOperatorContract(({ send = noop }) => sendTo({ isOpen: true, whenClosed: NEVER, send }), {
    inputs: ['a', 'b'],
    emits: 0,
    callbacks: { send: ['a'] },
  });
});
