import { expect } from 'chai';
import { map, tap } from 'rxjs';
import { fleet, request, wake } from '../../index.js';
import { KEY } from '../session/handover-support.js';
import { AFTER, DAY, distant, sleepStore } from '../session/sleep-support.js';
import { listOf, watchedFile } from '../support/key-file.js';
import { observe } from '../support/marbles.js';
import { PROTOCOLS, text } from '../support/world.js';
import { DOOR, FleetWorld, PUMP } from './world.js';

const QUIET = { heartbeat: { idle: Infinity } };

for (const protocol of PROTOCOLS) {
  describe(`a fleet of ${protocol} whose devices sleep`, () => {
    let world, store;
    beforeEach(() => ([world, store] = [new FleetWorld({ protocol }), sleepStore()]));

    const serve = (options = {}) =>
      world.serve({ sleep: { after: AFTER, keys: [KEY], store: distant(store, world.clock) }, ...options });

    function fallAsleep(gateway = world.gateway(serve())) {
      const pump = world.device(PUMP, QUIET);
      world.advance(AFTER + 100);
      expect(gateway.news()).to.deep.equal(['pump connected', 'pump disconnected asleep']);
      return { ...gateway, pump };
    }

    it('wakes a device by a command, with no option and no handshake, again and again', () => {
      const { devices, news, pump } = fallAsleep();
      for (const round of [1, 2]) {
        world.advance(DAY);
        expect([devices.sessions.size, world.clock.pending]).to.deep.equal([0, 0]);
        for (const command of ['start', 'stop']) devices.send('pump', `${command} ${round}`);
        world.advance(AFTER + 200);
        expect(news()).to.deep.equal(['pump connected', 'pump disconnected asleep']);
      }
      expect(pump.received).to.deep.equal(['start 1', 'stop 1', 'start 2', 'stop 2']);
      expect(pump.counts.established).to.equal(1);
    });

    it('wakes a device for a command that is given just as it falls asleep', () => {
      const { devices, seen } = world.gateway(serve());
      const pump = world.device(PUMP, QUIET);
      devices.subscribe(({ reason }) => reason === 'asleep' && devices.send('pump', 'start'));
      world.advance(AFTER + 200);
      expect([pump.received, seen.values.at(-1).session?.isImported]).to.deep.equal([['start'], true]);
    });

    it("wakes a device once when a command and the device's own record race", () => {
      for (let lead = 0; lead <= 40; lead += 10) {
        [world, store] = [new FleetWorld({ protocol }), sleepStore()];
        const { devices, news, pump } = fallAsleep();
        pump.session.send('reading');
        world.advance(lead);
        devices.send('pump', 'start');
        world.advance(200);
        expect([news(), pump.received]).to.deep.equal([
          ['pump connected', 'pump message reading'],
          ['start'],
        ]);
      }
    });

    it('wakes it from a successor, for a command that was given before that was subscribed', () => {
      const { devices, pump } = fallAsleep();
      devices.close();
      const next = fleet(serve(), { scheduler: world.clock });
      next.send('pump', 'start');
      observe(next);
      world.advance(200);
      expect(pump.received).to.deep.equal(['start']);
    });

    it('wakes it for a request', () => {
      const { devices, pump } = fallAsleep();
      const answer = observe(
        request(devices.get('pump'), 'level?', { scheduler: world.clock }).pipe(map(text)),
      );
      world.advance(200);
      pump.session.send('7');
      world.advance(20);
      expect([pump.received, answer.values]).to.deep.equal([['level?'], ['7']]);
    });

    it('wakes it to disconnect it', () => {
      const { devices, news, pump } = fallAsleep();
      devices.disconnect('pump');
      world.advance(200);
      expect(news()).to.deep.equal(['pump connected', 'pump disconnected local']);
      expect([pump.closings[0].reason, store.sleeping]).to.deep.equal(['peer', []]);
    });

    it("disconnects it though the device's own record is waking it", () => {
      for (let lead = 0; lead <= 40; lead += 5) {
        [world, store] = [new FleetWorld({ protocol }), sleepStore()];
        const { devices, pump } = fallAsleep();
        pump.session.send('reading');
        world.advance(lead);
        devices.disconnect('pump');
        world.advance(200);
        expect([devices.sessions.size, pump.session.isOpen], `${lead} ms`).to.deep.equal([0, false]);
      }
    });

    it('does not wake a session that its device has since left for another', () => {
      const { devices, news, pump: old } = fallAsleep();
      world.device(PUMP, QUIET).stop();
      world.advance(200);
      devices.send('pump', 'start');
      world.advance(200);
      expect([news(), old.received]).to.deep.equal([['pump connected', 'pump disconnected peer'], []]);
    });

    it('tries again until the store is back', () => {
      let isDown = false;
      const get = (key) => (isDown ? JSON.parse('{') : store.get(key));
      const sleep = { after: AFTER, keys: [KEY], store: { get, swap: store.swap } };
      const { devices, news, pump } = fallAsleep(world.gateway(serve({ sleep })));
      isDown = true;
      devices.send('pump', 'start');
      world.advance(1000);
      isDown = false;
      world.advance(1000);
      expect(news()).to.deep.equal([...Array(3).fill('pump wake_failed store_failed'), 'pump connected']);
      expect(pump.received).to.deep.equal(['start']);
    });

    it('does not wake a device whose key has been removed', () => {
      const file = watchedFile(world.clock, listOf(PUMP, DOOR));
      const gateway = world.gateway(serve({ psk: file.keys }), { keys: file.keys, expiry: 1000 });
      const { devices, seen, pump } = fallAsleep(gateway);
      file.save(listOf(DOOR));
      devices.send('pump', 'start');
      world.advance(1000);
      const [failed, dropped] = seen.values.slice(2);
      expect([failed.type, dropped.reason, pump.received]).to.deep.equal(['wake_failed', 'expired', []]);
      expect(dropped.error.cause).to.equal(failed.error);
    });

    it('wakes behind further operators only with the option wake', () => {
      const mute = fallAsleep(world.gateway(serve().pipe(tap(() => undefined)), { expiry: 1000 }));
      mute.devices.send('pump', 'lost');
      world.advance(1000);
      expect(mute.news()).to.deep.equal(['pump dropped expired lost']);
      expect(mute.seen.values.at(-1).error.message).to.include('straight from dtlsServer');
      mute.devices.close();

      const server = serve();
      const { devices } = world.gateway(server.pipe(tap(() => undefined)), {
        wake: (name) => wake(server, name),
      });
      devices.send('pump', 'start');
      world.advance(200);
      expect(mute.pump.received).to.deep.equal(['start']);
    });

    it('keeps the session of a device that has rebooted, when its old one wakes', () => {
      const { devices, news, pump: old } = fallAsleep();
      const fresh = world.device(PUMP, QUIET);
      old.session.send('late');
      world.advance(200);
      devices.send('pump', 'start');
      world.advance(20);
      expect(news()).to.deep.equal(['pump connected', 'pump refused session_replaced']);
      expect([old.received, fresh.received]).to.deep.equal([[], ['start']]);
    });
  });
}
