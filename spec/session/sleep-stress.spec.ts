import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { expect } from 'chai';
import { delay, map, NEVER, Subject, tap } from 'rxjs';
import { wake } from '../../index.js';
import { plainRecord } from '../../lib/record/codec.js';
import { ContentType, DTLS_1_2 } from '../../lib/record/record.js';
import { observe } from '../support/marbles.js';
import { outside } from '../support/nat.js';
import { fromClient, fromServer, lose, overhearSealing } from '../support/wire.js';
import { PROTOCOLS, PSK, World } from '../support/world.js';
import { KEY, storeInMemory } from './handover-support.js';
import { AFTER, device, distant, gateway, serverNonces, sleepStore } from './sleep-support.js';

describe('a server with sleep', () => {
  it('holds about 4 MiB of records while the store hangs', async () => {
    setFlagsFromString('--expose-gc');
    const gc = runInNewContext('gc');
    const used = async () => {
      for (let round = 0; round < 3; round++) await new Promise((done) => setImmediate(done, gc()));
      return process.memoryUsage().arrayBuffers / 2 ** 20;
    };
    const [world, datagrams] = [new World(), new Subject()];
    const transport = world.link.server.pipe(map((link) => ({ ...link, datagrams })));
    const server = gateway(world, { get: () => NEVER, swap: () => NEVER }, { transport });
    const header = { type: ContentType.applicationData, version: DTLS_1_2, epoch: 1, sequence: 1 };
    const before = await used();
    for (let count = 0; count < 1280; count++) {
      const data = new Uint8Array(60_000);
      data.set(plainRecord(header, new Uint8Array(24)));
      datagrams.next({ data, from: outside(1 + (count % 20)) });
    }
    expect((await used()) - before).to.be.below(8);
    server.stop();
  });
});

for (const protocol of PROTOCOLS) {
  describe(`sleep in ${protocol}`, () => {
    overhearSealing();

    it('keeps the amplification limit after a wake from a new address', () => {
      const [world, store] = [new World({ protocol }), sleepStore()];
      const [server, client] = [
        gateway(world, store, { connectionId: true }),
        device(world, { connectionId: true }),
      ];
      world.advance(2 * AFTER);
      world.link.configure({ intercept: lose(fromClient, 1) });
      client.session.send('x');
      const packet = world.packets.at(-1);
      world.link.inject({ ...packet, from: outside(9) });
      for (let round = 0; round < 30; round++) {
        wake(server.observable, PSK.identity).subscribe();
        if (server.session.isOpen) server.session.send(new Uint8Array(500));
        world.advance(2 * AFTER);
      }
      const sent = world.packets.filter((one) => fromServer(one) && one.to.host === outside(9).host);
      expect(sent.reduce((sum, { data }) => sum + data.length, 0)).to.be.within(1, 3 * packet.data.length);
    });

    it('repeats no nonce and no message under re-entry, delaying stages, new keys and hand-overs', () => {
      let imported = 0;
      for (let seed = 1; seed <= 30; seed++) {
        let state = seed * 7919;
        const pick = (n) => (state = (state * 48271) % 2147483647) % n;
        const world = new World({ protocol, delay: [0, 10][pick(2)] });
        const [store, parcels, all] = [sleepStore(), storeInMemory(), []];
        const common = { connectionId: pick(2) === 0, renegotiation: true };
        let fuel = 30;
        const meddle = () => {
          const one = all.at(-1);
          if (!one || world.clock.now() < 2000 || pick(6) || fuel-- <= 0) return;
          const act = pick(12);
          if (act < 6) wake(one.observable, PSK.identity).subscribe({ error: () => undefined });
          else if (act < 10) {
            if (one.session?.isOpen) one.session.send('re');
          } else if (act === 10) one.when.next();
          else one.stop();
        };
        const start = () => {
          const when = new Subject();
          const inner = pick(2) ? store : distant(store, world.clock);
          const through = {
            get: (...a) => (meddle(), inner.get(...a)),
            swap: (...a) => (meddle(), inner.swap(...a)),
          };
          const late = () => [tap(meddle), delay(30, world.clock)][pick(2)];
          const one = gateway(world, through, {
            ...common,
            psk: () => (meddle(), PSK.key),
            stages: { inbound: late(), outbound: late() },
            handover: { keys: [KEY], when, store: parcels },
          });
          one.when = when;
          all.push(one);
        };
        start();
        const client = device(world, common);
        world.advance(2000);
        for (let step = 0; step < 30; step++) {
          const one = all.at(-1);
          if (one.completed || one.subscription.closed) start();
          one.session?.whenClosed.subscribe(meddle);
          const act = pick(8);
          if (act < 3 && client.session.isOpen) client.session.send(`${step}`);
          if (act === 3) {
            for (const p of world.packets
              .filter(fromClient)
              .filter((p) => p.at > 1000)
              .slice(-8)) {
              world.link.inject(p);
            }
          }
          if (act === 4 && client.session.isOpen) observe(client.session.renegotiate());
          if (act === 5 && one.session?.isOpen) observe(one.session.renegotiate());
          world.advance(pick(2) ? AFTER - 20 + pick(80) : pick(50));
        }
        const nonces = serverNonces(world);
        expect(nonces, `seed ${seed}`).to.deep.equal([...new Set(nonces)]);
        const received = all.flatMap((one) => one.received);
        expect(received, `seed ${seed}`).to.deep.equal([...new Set(received)]);
        expect(
          all.flatMap(({ error }) => error ?? []),
          `seed ${seed}`,
        ).to.be.empty;
        imported += all.reduce((sum, { counts }) => sum + counts.imported, 0);
        world.link.configure({ loss: 1 });
        fuel = 0;
        for (const side of [client, ...all]) side.stop();
        world.advance(200);
        expect(world.clock.pending, `seed ${seed}`).to.equal(0);
      }
      expect(imported).to.be.above(60);
    });
  });
}
