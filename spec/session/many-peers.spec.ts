import { expect } from 'chai';
import { EMPTY, merge, mergeMap, NEVER, Subject, switchMap, takeUntil, throwError, timer } from 'rxjs';
import sinon from 'sinon';
import { dtlsServer, messages, sendTo } from '../../index.js';
import { simulatedLink } from '../../transports/simulated-link.js';
import { CLASSICAL, inEachVersion, OLD_KEYS } from '../support/versions.js';
import { carries, fromClient, lose } from '../support/wire.js';
import { PSK } from '../support/world.js';

const DEVICE = { host: '198.51.100.7', port: 7000 };

inEachVersion('a server with many peers', ({ World, pick }) => {
  /** The client goes without a word, as when its power fails. */
  function vanish(world, client) {
    world.link.configure({ loss: 1 });
    client.stop();
    world.link.configure({ loss: 0 });
  }

  it('keeps their messages apart', () => {
    const world = new World();
    const server = world.server();
    const clients = Array.from({ length: 50 }, () => world.client());
    world.advance(100);
    clients.forEach((client, index) => client.session.send(`from ${index}`));
    world.advance(100);
    expect(clients.map(({ received }) => received)).to.deep.equal(
      clients.map((_, index) => [`from ${index}`]),
    );
    expect(server.counts).to.include({ sessions: 50, handshakes: 0, established: 50 });
  });

  describe('field case 13: a hello from the address of a session', () => {
    let world, server, device;
    const boot = (options = { psk: PSK }) =>
      world.client({ ...CLASSICAL, ...options }, world.link.clientAt(DEVICE));

    beforeEach(() => {
      world = new World();
      server = world.server();
      device = boot();
      world.advance(100);
    });

    it('replaces the session once the rebooted device has finished', () => {
      vanish(world, device);
      const rebooted = boot();
      world.advance(45);
      expect(server.closings).to.be.empty;
      world.advance(55);
      expect(server.closings.map(({ reason }) => reason)).to.deep.equal(['replaced']);
      expect(server.counts).to.include({ sessions: 1, handshakes: 0 });
      expect(world.echoes(rebooted)).to.be.true;
      expect(world.packets.filter(carries('alert')).every(fromClient)).to.be.true;
    });

    it('leaves the session working if it is a replay', () => {
      for (const packet of world.packets.filter(fromClient)) world.link.inject(packet);
      expect(server.counts.handshakes).to.equal(0);
      expect(world.echoes(device)).to.be.true;
    });

    it('leaves the session working if it is a replay of an earlier connection, with a cookie still good', () => {
      const earlier = world.packets.filter(fromClient);
      device.stop();
      const current = boot();
      world.advance(100);
      for (const packet of earlier) world.link.inject(packet);
      for (let i = 0; i < 5; i++) expect(world.echoes(current, 20_000)).to.be.true;
      expect(server.counts).to.include({ sessions: 1, handshakes: 0 });
    });

    it('leaves a handshake alone if it is a straggler from the connection before', () => {
      const straggler = world.packets[2];
      device.stop();
      const next = boot();
      world.advance(35);
      world.link.inject(straggler);
      world.advance(100);
      expect(world.echoes(next)).to.be.true;
      expect(server.failures).to.be.empty;
    });

    it('leaves the session open if the newcomer has the wrong key', () => {
      vanish(world, device);
      const impostor = boot({ psk: { ...PSK, key: Uint8Array.of(1) } });
      world.advance(10_000);
      expect(impostor.error.code).to.equal('alert_received');
      expect(server.session.isOpen).to.be.true;
    });

    it('connects a device that reboots again in the middle of its handshake', () => {
      vanish(world, device);
      const interrupted = boot();
      world.advance(35);
      interrupted.stop();
      const rebooted = boot();
      world.advance(200);
      expect(world.echoes(rebooted)).to.be.true;
      expect(server.counts).to.include({ sessions: 1, handshakes: 0 });
    });
  });

  describe('field case 14: others connect at once', () => {
    const lookUps = {
      hangs: [() => new Promise(() => undefined), 'timeout', /hook that never answered/],
      'never emits': [() => NEVER, 'timeout', /hook that never answered/],
      throws: [() => JSON.parse('{'), 'hook_failed', /psk hook failed: .*JSON/],
      rejects: [() => Promise.reject(new Error('database down')), 'hook_failed', /database down/],
      errors: [() => throwError(() => new Error('database down')), 'hook_failed', /database down/],
      'completes empty': [() => EMPTY, 'unknown_psk_identity', /"slow"/],
      'gives text': [() => 'secret', 'hook_failed', /Uint8Array/],
    };
    for (const [fault, [lookUp, code, message]] of Object.entries(lookUps)) {
      it(`while one look-up ${fault}`, async () => {
        const world = new World();
        const server = world.server({
          psk: (_, { text }) => (text === 'slow' ? lookUp() : PSK.key),
          heartbeat: false,
        });
        const slow = world.client({ psk: { ...PSK, identity: 'slow' } });
        world.advance(100);
        const other = world.client();
        world.advance(60);
        expect(world.echoes(other)).to.be.true;
        await new Promise(setImmediate);
        world.advance(200_000 + pick(0, OLD_KEYS));
        expect(server.failures.map((error) => error.code)).to.deep.equal([code]);
        expect(server.failures[0].message).to.match(message);
        expect(slow.error).to.exist;
        expect(world.clock.pending).to.equal(0);
      });
    }

    it('while one client stalls', () => {
      const world = new World({ intercept: lose(carries(pick('client_key_exchange', 'finished')), 1) });
      const { server } = world.connect();
      const other = world.client();
      world.advance(60);
      expect(world.echoes(other)).to.be.true;
      expect(server.counts).to.include({ handshakes: 1, sessions: 1 });
    });
  });

  const CROWD = pick(200, 40);

  describe(`field case 19: ${CROWD} clients that vanish against a cap of 10`, () => {
    function crowd(limits, stay) {
      const world = new World();
      const server = world.server({ psk: PSK, limits });
      for (let i = 0; i < CROWD; i++) {
        const client = world.client({ psk: PSK, ...CLASSICAL });
        world.advance(stay);
        vanish(world, client);
        const { sessions, handshakes } = server.counts;
        expect(sessions + handshakes).to.be.at.most(10);
        // In 1.3 a session has a second timer, for the keys of its handshake.
        expect(world.clock.pending).to.be.at.most(pick(10, 20));
      }
      expect(server.counts.failures).to.deep.equal({ server_full: CROWD - 10 });
      world.advance(100_000);
      expect(server.counts).to.include({ sessions: 0, handshakes: 0 });
      expect(world.clock.pending).to.equal(0);

      // No place has leaked: exactly as many fit as before.
      const later = Array.from({ length: 11 }, () => world.client());
      world.advance(100);
      expect(later.filter((client) => world.echoes(client))).to.have.length(10);
      expect(later[10].error).to.include({ code: 'alert_received', alert: 'internal_error' });
      return server;
    }

    it('on sessions', () =>
      expect(crowd({ sessions: 10 }, 100).failures[0].message).to.contain('limits.sessions'));
    it('on handshakes', () =>
      expect(crowd({ handshakes: 10 }, 35).failures[0].message).to.contain('limits.handshakes'));
    it('on one host', () =>
      expect(crowd({ perHost: 10 }, 100).failures[0].message).to.contain('limits.perHost'));
  });

  it('lets a rebooted device and another host in when one host is at its cap', () => {
    const world = new World();
    world.server({ psk: PSK, limits: { perHost: 1 } });
    const device = world.client(undefined, world.link.clientAt(DEVICE));
    world.advance(100);
    vanish(world, device);
    const clients = [world.client(undefined, world.link.clientAt(DEVICE)), world.client()];
    world.advance(100);
    expect(clients.map((client) => world.echoes(client))).to.deep.equal([true, true]);
  });

  it('is not ended by a client that sends and leaves before its echo is set up', () => {
    const world = new World();
    const failed = sinon.spy();
    const echo = (session) =>
      timer(50, world.clock).pipe(switchMap(() => session.pipe(messages(), sendTo(session))));
    world.link.server
      .pipe(dtlsServer({ psk: PSK, scheduler: world.clock }), mergeMap(echo))
      .subscribe({ error: failed });
    const [leaving, staying] = [world.client(), world.client()];
    world.advance(60);
    leaving.session.send('bye');
    leaving.stop();
    world.advance(100);
    expect(failed.called).to.be.false;
    expect(world.echoes(staying)).to.be.true;
  });

  it('serves several links, and outlives one of them', () => {
    const world = new World();
    const second = simulatedLink({ scheduler: world.clock });
    const unplug = new Subject();
    const server = world.server(undefined, merge(world.link.server, second.server.pipe(takeUntil(unplug))));
    const staying = world.client();
    world.client(undefined, second.client);
    world.advance(100);
    unplug.next(true);
    expect(server.closings.map(({ error }) => error.code)).to.deep.equal(['transport_failed']);
    expect(world.echoes(staying)).to.be.true;
    expect(server).to.include({ error: undefined, completed: false });
  });
});
