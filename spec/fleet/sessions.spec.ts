import { expect } from 'chai';
import { filter, map, NEVER, of, Subject, timer } from 'rxjs';
import { liveness, messages, request, sendTo } from '../../index.js';
import { KEY, storeInMemory } from '../session/handover-support.js';
import { listOf, pskOf, watchedFile } from '../support/key-file.js';
import { own } from '../support/keys.js';
import { observe } from '../support/marbles.js';
import { authority, issue } from '../support/pki.js';
import { PROTOCOLS, text } from '../support/world.js';
import { DOOR, FleetWorld, PUMP } from './world.js';

for (const protocol of PROTOCOLS) {
  describe(`a fleet of ${protocol}`, () => {
    let leaf, world;
    before(async () => (leaf = await issue(await authority())));
    beforeEach(() => (world = new FleetWorld({ protocol })));

    for (const delay of [10, 0]) {
      it(`talks to devices by name over a path of ${delay} ms, also to one that comes later`, () => {
        world.link.configure({ delay });
        const { devices, news } = world.gateway();
        devices.send('door', 'open');
        const [pump, door] = [world.device(PUMP), world.device(DOOR)];
        devices.send('pump', 'start');
        pump.session.send('started');
        world.advance(20);
        expect([pump.received, door.received]).to.deep.equal([['start'], ['open']]);
        expect(news()).to.deep.equal(['pump connected', 'door connected', 'pump message started']);
        expect([...devices.sessions.keys()]).to.deep.equal(['pump', 'door']);

        devices.disconnect('pump');
        world.advance(20);
        expect([news(), pump.closings[0].reason]).to.deep.equal([['pump disconnected local'], 'peer']);
        expect(devices.get('pump').session).to.be.undefined;
      });
    }

    for (const [where, port] of Object.entries({ 'another port': 2, 'the same port': 1 })) {
      it(`follows a device that reboots to ${where}, and does not mourn its old session`, () => {
        const at = (port) => world.link.clientAt({ host: '198.51.100.9', port });
        const { devices, news } = world.gateway();
        const old = world.device(PUMP, {}, at(1));
        world.link.configure({ loss: 1 });
        old.stop();
        world.link.configure({ loss: 0 });
        const fresh = world.device(PUMP, {}, at(port));
        world.advance(600_000);
        devices.send('pump', 'start');
        world.advance(20);
        expect(news()).to.deep.equal(['pump connected', 'pump disconnected replaced', 'pump connected']);
        expect(fresh.received).to.deep.equal(['start']);
      });
    }

    it('serves messages, liveness, sendTo, request and status on a device, across its death', () => {
      const pump = world.gateway().devices.get('pump');
      const [heard, beats, status] = [pump.pipe(messages('utf8')), pump.pipe(liveness()), pump.status].map(
        observe,
      );
      const options = { match: (data) => text(data) === '7', timeout: 300_000, scheduler: world.clock };
      const first = world.device(PUMP);
      first.session.send('hello');
      world.advance(31_000);
      world.link.configure({ loss: 1 });
      world.advance(200_000);
      world.link.configure({ loss: 0 });

      const sending = observe(of('a', 'b').pipe(sendTo(pump)));
      const answer = observe(request(pump, 'level?', options).pipe(map(text)));
      const second = world.device(PUMP);
      for (const message of ['noise', '7']) second.session.send(message);
      world.advance(20);
      expect(second.received).to.have.members(['a', 'b', 'level?']);
      expect([answer.values, sending.completed]).to.deep.equal([['7'], true]);
      expect(heard.values).to.deep.equal(['hello', 'noise', '7']);
      expect([...new Set(beats.values.map(({ state }) => state))]).to.include.members(['silent', 'dead']);
      expect(status.values).to.deep.equal(['away', 'alive', 'silent', 'away', 'alive']);
    });

    it('pulls an iterable for a device only once that is there, however long it is', async () => {
      const { devices, news } = world.gateway(undefined, { queue: { messages: 1 } });
      const sending = observe(sendTo(devices.get('pump'), ['a', 'b', 'c']));
      await new Promise(setImmediate);
      const pump = world.device(PUMP);
      await world.until(() => sending.completed);
      world.advance(20);
      expect([pump.received, news()]).to.deep.equal([['a', 'b', 'c'], ['pump connected']]);
    });

    it('outlives a device that takes only small records, a wrong key and an abort', () => {
      const { devices, seen, news } = world.gateway();
      for (const message of ['x'.repeat(100), 'start']) devices.send('pump', message);
      const pump = world.device(PUMP, { recordSizeLimit: 80 });
      world.device(pskOf('pump', 0));
      world.device(DOOR).session.abort();
      world.advance(20);
      expect(news()).to.deep.equal([
        'pump connected',
        `pump dropped refused ${'x'.repeat(100)}`,
        'door connected',
        'door disconnected error',
      ]);
      expect(seen.values[1].error.code).to.equal('message_too_large');
      expect([pump.received, pump.session.isOpen, seen.error]).to.deep.equal([['start'], true, undefined]);
    });

    const anonymousDevice = () => world.device(undefined, { pin: leaf.pin });

    it('refuses an anonymous peer, which learns of it', () => {
      const { devices, seen } = world.gateway(world.serve({ psk: undefined, ...own(leaf) }));
      const stranger = anonymousDevice();
      expect(seen.values.map(({ type, error }) => [type, error.code])).to.deep.equal([
        ['refused', 'peer_rejected'],
      ]);
      expect([stranger.error.code, devices.sessions.size]).to.deep.equal(['alert_received', 0]);
    });

    it('lets anonymous peers in if it is told to, each under its own name', () => {
      const { devices } = world.gateway(world.serve({ psk: undefined, ...own(leaf) }), { anonymous: true });
      const strangers = [anonymousDevice(), anonymousDevice()];
      for (const name of devices.sessions.keys()) devices.send(name, name);
      world.advance(20);
      for (const { received } of strangers) {
        expect(received.join()).to.match(/^anonymous@198\.51\.100\.1:\d+$/);
      }
    });

    it('tells the devices and stops every timer when it is unsubscribed', () => {
      const { devices, seen } = world.gateway();
      const pump = world.device(PUMP);
      devices.send('door', 'open');
      seen.subscription.unsubscribe();
      world.advance(20);
      expect([pump.closings[0].reason, world.clock.pending]).to.deep.equal(['peer', 0]);
    });

    it('completes after a hand-over, and its successor prefers a device that has connected anew', () => {
      const [store, when] = [storeInMemory(), new Subject()];
      const first = world.gateway(world.serve({ handover: { keys: [KEY], store, when } }));
      const [, door] = [world.device(PUMP), world.device(DOOR)];
      first.news();
      first.devices.send('fan', 'spin');
      when.next();
      world.advance(0);
      expect(first.news()).to.deep.equal([
        'pump disconnected handed_over',
        'door disconnected handed_over',
        'fan dropped closed spin',
      ]);
      expect(first.seen.completed).to.be.true;

      const slow = { ...store, take: () => timer(500, world.clock).pipe(map(store.take)) };
      const second = world.gateway(world.serve({ handover: { keys: [KEY], store: slow, when: NEVER } }));
      const pump = world.device(PUMP);
      for (const name of ['pump', 'door']) second.devices.send(name, 'report');
      world.advance(2000);
      expect(second.news()).to.have.members([
        'pump connected',
        'pump refused session_replaced',
        'door connected',
      ]);
      expect([pump.received, door.received]).to.deep.equal([['report'], ['report']]);
      expect(pump.session.isOpen).to.be.true;
    });

    describe('with a key file', () => {
      const NEW_PUMP = pskOf('pump', 0xc3);
      let file, gateway;

      beforeEach(() => {
        file = watchedFile(world.clock, listOf(PUMP, DOOR));
        gateway = world.gateway(world.serve({ psk: file.keys }), { keys: file.keys });
      });

      const CHANGES = { removed: [DOOR], changed: [NEW_PUMP, DOOR] };
      for (const [how, psks] of Object.entries(CHANGES)) {
        it(`ends the session of a key that is ${how}, and no other`, () => {
          const [pump, door] = [world.device(PUMP), world.device(DOOR)];
          gateway.news();
          file.save(listOf(...psks));
          expect(gateway.news()).to.deep.equal(['pump disconnected error']);
          expect(gateway.seen.values.at(-1).error.code).to.equal('unknown_psk_identity');
          expect([pump.closings[0].reason, door.session.isOpen]).to.deep.equal(['peer', true]);
          expect(world.device(PUMP).session).to.be.undefined;
          expect(world.device(NEW_PUMP).session?.isOpen).to.equal(how === 'changed' || undefined);
          expect(file.warnings).to.be.empty;
        });

        it(`refuses a handshake that was held open while its key was ${how}`, () => {
          const thief = { host: '198.51.100.66', port: 1 };
          let isHolding = true;
          const isFinished = ({ type, epoch }) => type === 22 && epoch > 0;
          const outbound = (records) => records.pipe(filter((record) => !(isHolding && isFinished(record))));
          world.device(PUMP, { stages: { outbound } }, world.link.clientAt(thief));
          file.save(listOf(...psks));
          const owner = world.device(NEW_PUMP);
          gateway.news();
          isHolding = false;
          world.advance(10_000);
          expect(gateway.news()).to.deep.equal(['pump refused unknown_psk_identity']);
          expect(gateway.devices.get('pump').session?.isOpen).to.equal(owner.session?.isOpen);
        });
      }

      it('goes on with the old keys while the file is damaged', () => {
        const pump = world.device(PUMP);
        file.save('pump');
        expect([pump.session.isOpen, world.device(DOOR).session.isOpen]).to.deep.equal([true, true]);
        expect(file.warnings.map(({ code }) => code)).to.deep.equal(['credentials_refused']);
      });
    });
  });
}
