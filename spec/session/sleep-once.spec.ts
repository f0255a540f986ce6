import { expect } from 'chai';
import fc from 'fast-check';
import { filter, map, Observable, throwError, timer } from 'rxjs';
import { wake } from '../../index.js';
import { fromClient, overhearSealing } from '../support/wire.js';
import { PROTOCOLS, PSK, World } from '../support/world.js';
import { AFTER, device, distant, gateway, serverNonces, sleepStore } from './sleep-support.js';

const QUICK = { resumption: false, connectionId: true };

/** One address for several gateways. Each hears every datagram, which is the worst that a balancer or a stranger can do. */
function sharedAddress(world) {
  let link;
  world.link.server.subscribe((one) => (link = one));
  return new Observable((subscriber) => subscriber.next(link));
}

/** Only the first gateway may make the handshake, or two would answer it. */
const afterHandshake = (transport) =>
  transport.pipe(
    map((link) => ({ ...link, datagrams: link.datagrams.pipe(filter(({ data }) => data[0] !== 22)) })),
  );

function expectOnceOnly(world, gateways) {
  const nonces = serverNonces(world);
  expect(nonces).to.deep.equal([...new Set(nonces)]);
  const received = gateways.flatMap((one) => one.received);
  expect(received).to.deep.equal([...new Set(received)]);
}

function replayAll(world) {
  for (const packet of world.packets.filter(fromClient).slice(2)) world.link.inject(packet);
}

for (const protocol of PROTOCOLS) {
  describe(`a session of ${protocol} is held once`, () => {
    overhearSealing();

    it('when two gateways get its record at the same moment', () => {
      const [world, store] = [new World({ protocol }), sleepStore()];
      const transport = sharedAddress(world);
      const start = (through) =>
        gateway(world, distant(store, world.clock), { ...QUICK, transport: through });
      const [first, client] = [start(transport), device(world, QUICK)];
      world.advance(2 * AFTER);
      const gateways = [first, start(afterHandshake(transport))];
      expect(world.echoes(client)).to.be.true;
      expect(gateways.map(({ counts }) => counts.sessions).sort()).to.deep.equal([0, 1]);
      expectOnceOnly(world, gateways);
    });

    it('wherever its gateway is killed, on the way into the store or out of it', () => {
      const outcomes = [];
      // The store takes 5 ms each way. Its calls for a sleep take 30 ms from 0, and those for a wake 20 ms from 110.
      for (let death = -5; death <= 145; death += 5) {
        const [world, store] = [new World({ protocol }), sleepStore()];
        const [first, client] = [gateway(world, distant(store, world.clock), QUICK), device(world, QUICK)];
        world.advance(200);
        client.session.send('before');
        world.clock.schedule(first.kill, 10 + AFTER + death + 2);
        world.advance(10 + AFTER + 100);
        client.session.send('during');
        world.advance(100);

        const second = gateway(world, distant(store, world.clock), QUICK);
        replayAll(world);
        outcomes.push(world.echoes(client) ? 'kept' : 'lost');
        observeQuietly(wake(second.observable, PSK.identity));
        world.advance(100);
        expectOnceOnly(world, [first, second]);
      }
      // It is lost while it is awake, and kept from the moment that its write has left until the one that takes it has.
      const expected = Array.from(outcomes, (_, step) =>
        step * 5 - 5 >= 20 && step * 5 - 5 < 120 ? 'kept' : 'lost',
      );
      expect(outcomes).to.deep.equal(expected);
    });

    it('whatever two gateways, their store and a stranger do', () => {
      const step = fc.oneof(
        { weight: 4, arbitrary: fc.record({ act: fc.constantFrom('send', 'send', 'command', 'replay') }) },
        { weight: 1, arbitrary: fc.record({ act: fc.constantFrom('kill', 'stop') }) },
        { weight: 4, arbitrary: fc.record({ act: fc.constant('wait') }) },
      );
      const script = fc.array(fc.tuple(step, fc.nat(1), fc.nat(60)), { minLength: 20, maxLength: 40 });
      const call = fc.record({
        delay: fc.nat(20),
        isAnswered: fc.nat(9).map(Boolean),
        repeatAfter: fc.constantFrom(undefined, undefined, 30, 3000, 8000),
      });
      let woken = 0;

      function play(steps, calls) {
        const [world, store] = [new World({ protocol }), sleepStore()];
        const transport = sharedAddress(world);
        /** Calls take their time, lose their answers, and are sent again long after, as a client of Redis does. */
        const unreliable =
          (method) =>
          (...args) => {
            const { delay, isAnswered, repeatAfter } = calls.next().value;
            let answer;
            world.clock.schedule(() => (answer = store[method](...args)), delay);
            if (repeatAfter) world.clock.schedule(() => store[method](...args), repeatAfter);
            if (!isAnswered) return throwError(() => new Error('The connection broke.'));
            return timer(2 * delay, world.clock).pipe(map(() => answer));
          };
        const all = [];
        function start(through = afterHandshake(transport)) {
          const remote = { get: unreliable('get'), swap: unreliable('swap') };
          all.push(gateway(world, remote, { ...QUICK, transport: through }));
          return all.at(-1);
        }
        const [running, client] = [[start(transport)], device(world, QUICK)];
        world.advance(200);
        running.push(start());
        world.advance(AFTER);

        for (const [index, [{ act }, which, pause]] of steps.entries()) {
          const chosen = running[which];
          if (act === 'send' && client.session.isOpen) client.session.send(`${index}`);
          if (act === 'command') {
            observeQuietly(wake(chosen.observable, PSK.identity), (session) => session.send('do'));
          }
          if (act === 'replay') replayAll(world);
          if (act === 'kill' || act === 'stop') {
            chosen[act]();
            running[which] = start();
          }
          world.advance(act === 'wait' ? AFTER + pause : pause);
          expect(running.filter(({ counts }) => counts.sessions > 0)).to.have.length.below(2);
        }
        expectOnceOnly(world, all);
        woken += all.reduce((sum, { counts }) => sum + counts.imported, 0);
      }

      fc.assert(fc.property(script, fc.infiniteStream(call), play), { seed: 18, numRuns: 60 });
      expect(woken).to.be.above(60);
    });
  });
}

/** `wake` errors when the store does. */
function observeQuietly(observable, next = undefined) {
  observable.subscribe({
    next,
    error: ({ code }) => expect(code).to.be.oneOf(['store_failed', 'session_closed', 'session_replaced']),
  });
}
