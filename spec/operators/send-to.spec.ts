import { expect } from 'chai';
import { NEVER, noop, of } from 'rxjs';
import { sendTo } from '../../index.js';
import { expectMarbles, keepsOperatorContract, observe } from '../support/marbles.js';
import { World } from '../support/world.js';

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

  keepsOperatorContract(({ send = noop }) => sendTo({ isOpen: true, whenClosed: NEVER, send }), {
    inputs: ['a', 'b'],
    emits: 0,
    callbacks: { send: ['a'] },
  });
});
