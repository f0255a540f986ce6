import { expect } from 'chai';
import { delay, EMPTY, map, of, Subject, tap, throwError } from 'rxjs';
import sinon from 'sinon';
import { dtlsServer, messages, perSession } from '../../index.js';
import { keepsOperatorContract, observe } from '../support/marbles.js';
import { PSK, World } from '../support/world.js';

describe('perSession', () => {
  function serve(handler) {
    const world = new World();
    const onError = sinon.spy();
    const sessions = world.link.server.pipe(dtlsServer({ psk: PSK, scheduler: world.clock }));
    const gateway = observe(sessions.pipe(perSession((session) => handler(session, world), onError)));
    const [bad, good] = [world.client(), world.client()];
    world.advance(100);
    return { world, gateway, onError, bad, good };
  }

  it('aborts the session whose message does not parse, and serves the others', () => {
    const { world, gateway, onError, bad, good } = serve((session) =>
      session.pipe(
        messages('utf8'),
        map((text) => JSON.parse(text)),
      ),
    );
    bad.session.send('{');
    world.advance(20);
    good.session.send('[1]');
    world.advance(20);
    expect(gateway).to.deep.include({ values: [[1]], error: undefined });
    expect(bad.error).to.include({ code: 'alert_received', alert: 'internal_error' });
    expect(onError.callCount).to.equal(1);
    const [error, session] = onError.firstCall.args;
    expect(error).to.be.instanceOf(SyntaxError);
    expect(observe(session.whenClosed).values[0].error).to.include({ code: 'aborted', cause: error });
  });

  it('outlives a reply to a peer that has left', () => {
    const { world, gateway, onError, bad, good } = serve((session, { clock }) =>
      session.pipe(
        messages(),
        delay(50, clock),
        tap((data) => session.send(data)),
      ),
    );
    bad.session.send('bye');
    bad.stop();
    expect(world.echoes(good)).to.be.true;
    expect(gateway.error).to.be.undefined;
    expect(onError.args.map(([{ code }]) => code)).to.deep.equal(['session_closed']);
  });

  it('takes a handler that throws, or an async one that rejects', async () => {
    const failure = new Error('failure');
    const handlers = [sinon.stub().throws(failure), sinon.stub().rejects(failure)];
    for (const handler of handlers) {
      const [session, onError] = [{ abort: sinon.spy() }, sinon.spy()];
      const seen = observe(of(session).pipe(perSession(handler, onError)));
      await new Promise(setImmediate);
      expect([session.abort.args, onError.args]).to.deep.equal([[[failure]], [[failure, session]]]);
      expect(seen.completed).to.be.true;
    }
  });

  it('errors with what onError throws', () => {
    const sessions = new Subject();
    const seen = observe(
      sessions.pipe(perSession(() => throwError(() => 'first'), sinon.stub().throws('Second'))),
    );
    sessions.next({ abort: sinon.spy() });
    expect(seen.error.name).to.equal('Second');
  });

  it('demands onError, so that no failure passes unseen', () => {
    expect(() => perSession(() => EMPTY)).to.throw('"onError" must be a function');
  });

  keepsOperatorContract(() => perSession(of, sinon.spy()), { inputs: ['a', 'b'], emits: 2 });
});
