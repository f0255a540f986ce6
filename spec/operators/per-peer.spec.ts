import { expect } from 'chai';
import { identity, tap } from 'rxjs';
import { messages, sendTo } from '../../index.js';
import {
  composeDtlsClient,
  composeDtlsServer,
  decodeRecords,
  perPeer,
  verifyCookies,
} from '../../operators/index.js';
import { observe } from '../support/marbles.js';
import { Endpoint, PROTOCOLS, PSK, World } from '../support/world.js';

/** All that follows the first stage, in either role. A name in `without` is left out. */
function rest(endpoint, without = [], watch = undefined) {
  const names =
    'migration renegotiation handshake afterHandshake keyUpdates heartbeat alerts applicationData closing sendQueue';
  const stages = [...names.split(' '), 'fragment', 'sealRecords', 'sendDatagrams', 'sessions'].filter(
    (name) => !without.includes(name),
  );
  return [
    perPeer.openRecords(endpoint),
    perPeer.inboundStage(endpoint, watch),
    ...stages.map((name) => perPeer[name](endpoint)),
  ];
}

const client = (options, ...changes) =>
  composeDtlsClient(options, (endpoint) =>
    endpoint.datagrams.pipe(
      decodeRecords(endpoint.decoding),
      perPeer.connect(endpoint),
      ...rest(endpoint, ...changes),
    ),
  );

const server = (options, ...changes) =>
  composeDtlsServer(options, (endpoint) =>
    endpoint.datagrams.pipe(
      decodeRecords(endpoint.decoding),
      endpoint.screening ? verifyCookies(endpoint.screening) : identity,
      perPeer.accept(endpoint),
      ...rest(endpoint, ...changes),
    ),
  );

for (const protocol of PROTOCOLS) {
  describe(`a client and a server of ${protocol}, composed from the stages of perPeer`, () => {
    let world;
    beforeEach(() => (world = new World({ protocol, loss: 0.2, seed: 3 })));
    const echo = (session) => session.pipe(messages(), sendTo(session)).subscribe();
    function run(side, compose, ...changes) {
      const endpoint = new Endpoint(world.clock);
      const options = { psk: PSK, protocol, renegotiation: true, ...endpoint.hooks };
      return endpoint.watch(
        world.link[side].pipe(compose(options, ...changes)),
        side === 'server' ? echo : undefined,
      );
    }
    function settle() {
      world.advance(20_000);
      world.link.configure({ loss: 0 });
      world.advance(20_000);
    }

    const PAIRS = {
      'each other': () => [run('server', server), run('client', client)],
      dtlsServer: () => [world.server({ psk: PSK, renegotiation: true }), run('client', client)],
      dtlsClient: () => [run('server', server), world.client()],
    };
    for (const [name, pair] of Object.entries(PAIRS)) {
      it(`have ordinary sessions with ${name}, on a lossy path`, () => {
        const [theirs, ours] = pair();
        settle();
        const [ping, rekey] = [observe(ours.session.ping()), observe(ours.session.renegotiate())];
        world.advance(1000);
        expect([ping.values, rekey.values[0].protocol, world.echoes(ours)]).to.deep.equal([
          [20],
          protocol,
          true,
        ]);
        ours.stop();
        world.advance(100);
        expect(theirs.closings.map(({ reason }) => reason)).to.deep.equal(['peer']);
      });
    }

    for (const name of ['handshake', 'sendQueue', 'sealRecords', 'sendDatagrams', 'applicationData']) {
      it(`say that they lack ${name}`, () => {
        world.server({ psk: PSK });
        const ours = run('client', client, [name]);
        settle();
        expect(ours.error).to.include({ code: 'invalid_option' });
        expect(ours.error.message).to.include(`perPeer.${name},`);
      });
    }

    it('may leave a stage out, and take an operator of their own', () => {
      const types = new Set();
      const ours = run(
        'server',
        server,
        ['heartbeat'],
        tap(({ type }) => types.add(type)),
      );
      const theirs = world.client();
      settle();
      expect(world.echoes(theirs)).to.equal(true);
      world.advance(100_000);
      expect([theirs.error.code, types.has(24), ours.liveness]).to.deep.equal(['peer_dead', true, []]);
    });
  });
}
