import { expect } from 'chai';
import { inspect } from 'node:util';
import {
  config,
  EMPTY,
  firstValueFrom,
  map,
  merge,
  NEVER,
  of,
  repeat,
  Subject,
  switchMap,
  take,
  toArray,
} from 'rxjs';
import sinon from 'sinon';
import { dtlsClient, liveness, messages, sendTo } from '../../index.js';
import { WriteEpoch } from '../../lib/record/epoch.js';
import { ContentType } from '../../lib/record/record.js';
import { AeadProtection } from '../../lib/record/aead-protection.js';
import { rogue } from '../support/rogue.js';
import { CLASSICAL, inEachVersion } from '../support/versions.js';
import { carries, fromClient, lose, recordsOf, SERVER } from '../support/wire.js';
import { Endpoint, PSK, text } from '../support/world.js';

inEachVersion("a session's life", ({ World, protocol, pick, only12 }) => {
  afterEach(() => sinon.restore());

  /** A session that nobody has subscribed to. */
  function unwatched(world, options = {}) {
    const client = new Endpoint(world.clock);
    world.link.client
      .pipe(dtlsClient({ psk: PSK, protocol, ...client.hooks, ...options }))
      .subscribe((session) => client.sessions.push(session));
    world.advance(100);
    return client;
  }

  describe('sending', () => {
    for (const size of [0, 4097, 8500, 16_384]) {
      it(`field case 9: carries ${size} bytes in one record, both ways`, () => {
        const world = new World();
        const { client } = world.connect();
        world.packets.length = 0;
        const data = Uint8Array.from({ length: size }, (_, at) => at % 251);
        client.session.send(data);
        world.advance(100);
        expect(client.events.map((event) => event.data)).to.deep.equal([data]);
        expect(world.packets.flatMap(recordsOf)).to.have.length(2);
      });
    }

    it('field case 9: refuses 16,385 bytes with a clear error, and stays open', () => {
      const world = new World();
      const { client } = world.connect();
      expect(() => client.session.send(new Uint8Array(16_385)))
        .to.throw(/16385 bytes.*16384/)
        .with.property('code', 'message_too_large');
      expect(() => client.session.send({})).to.throw('Uint8Array or a string');
      expect(world.echoes(client)).to.be.true;
    });

    for (const cipher of pick(
      [
        'TLS_PSK_WITH_AES_128_GCM_SHA256',
        'TLS_PSK_WITH_AES_128_CCM_8',
        'TLS_PSK_WITH_CHACHA20_POLY1305_SHA256',
      ],
      ['TLS_AES_128_GCM_SHA256', 'TLS_CHACHA20_POLY1305_SHA256'],
    )) {
      it(`knows the largest message that fits in a datagram under ${cipher}`, () => {
        const world = new World();
        const { session } = world.connect(undefined, { psk: PSK, ciphers: [cipher] }).client;
        session.send(new Uint8Array(session.maxMessageSize));
        expect(world.packets.at(-1).data).to.have.length(1200);
      });
    }

    it('never uses a record number twice in an epoch, whatever is lost', () => {
      const world = new World({ loss: 0.3, seed: 3 });
      const options = { psk: PSK, heartbeat: { idle: 1000 }, retransmission: { limit: 30 } };
      const { client } = world.connect(options, options);
      world.advance(600_000);
      const numbers = world.packets
        .filter(fromClient)
        .flatMap(recordsOf)
        .map(({ epoch, sequence }) => `${epoch} ${sequence}`);
      expect(client.counts.retransmissions).to.be.above(0);
      expect(new Set(numbers).size).to.equal(numbers.length).and.be.above(100);
    });

    only12.it('closes sooner than let the record number wrap', () => {
      const self = rogue('client');
      const seal = sinon.spy(AeadProtection.prototype, 'seal');
      const world = new World();
      const { client } = world.connect();
      const nearTheEnd = new WriteEpoch(1, seal.firstCall.thisValue, { firstSequence: 2 ** 48 - 1 });
      sinon.stub(self.transcript.writeEpoch, 'seal').callsFake((content) => nearTheEnd.seal(content));
      expect(world.echoes(client)).to.be.true;
      const sent = world.packets.length;
      expect(() => client.session.send('one too many'))
        .to.throw()
        .with.property('code', 'session_closed');
      expect(client.error.code).to.equal('key_exhausted');
      expect(world.packets).to.have.length(sent);
    });
  });

  describe('receiving', () => {
    it('keeps messages for the first subscriber, and between subscribers', async () => {
      const world = new World();
      const server = world.server();
      const { session } = unwatched(world);
      for (const word of ['a', 'b', 'c']) server.session.send(word);
      server.session.close();
      world.advance(100);
      expect(text(await firstValueFrom(session.pipe(messages())))).to.equal('a');
      const rest = await firstValueFrom(session.pipe(toArray()));
      expect(rest.map(({ data, reason }) => reason ?? text(data))).to.deep.equal(['b', 'c', 'peer']);
      expect(await firstValueFrom(session.pipe(toArray()))).to.deep.equal([
        { type: 'closed', reason: 'peer' },
      ]);
    });

    it('keeps them from a subscriber that wants only liveness', () => {
      const world = new World();
      const server = world.server({ psk: PSK, heartbeat: { idle: Infinity } });
      const { session } = unwatched(world);
      server.session.send('kept');
      world.advance(100);
      const seen = [];
      merge(
        session.pipe(
          liveness(),
          map(({ state }) => state),
        ),
        session.pipe(messages(), map(text)),
      ).subscribe((one) => seen.push(one));
      world.advance(31_000);
      expect(seen).to.deep.equal(['kept', 'alive']);
    });

    it('bounds what it keeps, and counts the rest', () => {
      const world = new World();
      const server = world.server();
      const client = unwatched(world, { limits: { unreadBytes: 10_000 } });
      for (let i = 0; i < 100; i++) server.session.send(new Uint8Array(1000));
      world.advance(100);
      const kept = sinon.spy();
      client.session.subscribe(kept);
      expect(kept.callCount).to.be.within(8, 10);
      expect(client.counts.drops).to.deep.equal({ unread: 100 - kept.callCount });
    });

    it('shows every subscriber a message before the close that one of them answers it with', () => {
      const world = new World();
      const server = world.server();
      const { session } = unwatched(world);
      const seen = [];
      session.pipe(take(1)).subscribe(() => session.close());
      session.subscribe(({ type }) => seen.push(type));
      server.session.send('bye');
      world.advance(100);
      expect(seen).to.deep.equal(['message', 'closed']);
    });

    it('outlives a subscriber and a diagnostics observer that throw', async () => {
      const reported = sinon.spy();
      sinon.stub(config, 'onUnhandledError').value(reported);
      const world = new World();
      const { server, client } = world.connect({ psk: PSK, diagnostics: { next: sinon.stub().throws() } });
      server.session.subscribe(sinon.stub().throws());
      world.link.inject({ from: server.session.peer.address, to: SERVER, data: Uint8Array.of(0) });
      expect(world.echoes(client)).to.be.true;
      await world.until(() => reported.callCount === 2);
    });
  });

  describe('closing', () => {
    for (const [closer, other] of [
      ['client', 'server'],
      ['server', 'client'],
    ]) {
      it(`by the ${closer} is clean for both, and answered with close_notify`, () => {
        const world = new World();
        const pair = world.connect();
        pair[closer].session.close();
        pair[closer].session.close();
        expect(pair[closer].closings.map(({ reason }) => reason)).to.deep.equal(['local']);
        world.advance(100);
        expect(pair[other].closings.map(({ reason }) => reason)).to.deep.equal(['peer']);
        expect(world.packets.filter(carries('alert'))).to.have.length(2);
        expect([pair.client.completed, pair.server.completed]).to.deep.equal([true, false]);
        expect(() => pair[closer].session.send('late'))
          .to.throw()
          .with.property('code', 'session_closed');
        expect(world.clock.pending).to.equal(0);
      });

      it(`follows when the ${closer} unsubscribes`, () => {
        const world = new World();
        const pair = world.connect();
        pair[closer].stop();
        world.advance(100);
        expect([pair[closer], pair[other]].map(({ closings }) => closings[0].reason)).to.deep.equal([
          'local',
          'peer',
        ]);
        expect(world.clock.pending).to.equal(0);
      });
    }

    it('by a fatal alert errors the client, while its session only completes', () => {
      const self = rogue('server');
      const world = new World();
      const { server, client } = world.connect();
      const alert = (...bytes) =>
        world.link.inject({
          from: SERVER,
          to: server.session.peer.address,
          data: self.seal(ContentType.alert, Uint8Array.of(...bytes)),
        });
      alert(1, 90);
      expect(client.session.isOpen).to.be.true;
      alert(2, 49);
      expect(client.error).to.include({ code: 'alert_received', alert: 'access_denied' });
      expect(client.closings[0]).to.include({ reason: 'error', error: client.error });
    });

    for (const [alerts, intercept] of [
      ['arriving', undefined],
      ['lost', lose(carries('alert'))],
    ]) {
      it(`field case 18: and reconnecting from one address works twenty times, with alerts ${alerts}`, () => {
        const world = new World({ intercept });
        const server = world.server();
        for (let round = 1; round <= 20; round++) {
          const client = world.client(undefined, world.link.clientAt({ host: '198.51.100.7', port: 7000 }));
          world.advance(100);
          expect(world.echoes(client)).to.be.true;
          client.stop();
          expect(world.packets.filter(fromClient).filter(carries('alert'))).to.have.length(round);
          world.advance(50);
        }
        expect(server.counts).to.include({ established: 20, sessions: intercept ? 1 : 0 });
      });
    }

    it('by the server makes the documented pipeline reconnect under repeat()', () => {
      const world = new World();
      const server = world.server();
      const readings = new Subject();
      world.link.client
        .pipe(
          dtlsClient({ psk: PSK, protocol, scheduler: world.clock }),
          switchMap((session) => merge(session, readings.pipe(sendTo(session)))),
          repeat(),
        )
        .subscribe();
      for (const reading of ['1', '2']) {
        world.advance(100);
        readings.next(reading);
        world.advance(100);
        server.session.close();
      }
      expect(server.received).to.deep.equal(['1', '2']);
    });

    for (const at of [0, 25, pick(45, 35)]) {
      it(`field case 32: ${at} ms into a handshake sends nothing more, and leaves no timer`, () => {
        const world = new World();
        const [server, client] = [world.server(), world.client()];
        world.advance(at);
        const sent = world.packets.length;
        client.stop();
        server.stop();
        expect(world.clock.pending).to.equal(0);
        world.advance(100_000);
        expect(world.packets).to.have.length(sent);
      });
    }

    it('lets go of a hook that is still pending', () => {
      const answer = new Subject();
      const { server } = new World().connect({ psk: () => answer });
      expect(answer.observed).to.be.true;
      server.stop();
      expect(answer.observed).to.be.false;
    });

    it('field case 33: and subscribing again in the same tick gives two sessions, each closed in its turn', () => {
      const world = new World();
      const server = world.server();
      const sessions = world.link.client.pipe(dtlsClient({ psk: PSK, protocol, scheduler: world.clock }));
      const first = new Endpoint(world.clock).watch(sessions);
      world.advance(100);
      first.stop();
      const second = new Endpoint(world.clock).watch(sessions);
      world.advance(100);
      expect(server.sessions.map(({ isOpen }) => isOpen)).to.deep.equal([false, true]);
      expect(world.echoes(second)).to.be.true;
      second.stop();
      world.advance(100);
      expect(server.closings.map(({ reason }) => reason)).to.deep.equal(['peer', 'peer']);
    });

    it('happens cleanly under take(1) on a synchronous link', () => {
      const world = new World({ delay: 0 });
      const server = world.server();
      world.link.client.pipe(dtlsClient({ psk: PSK, protocol, scheduler: world.clock }), take(1)).subscribe();
      expect(server.closings.map(({ reason }) => reason)).to.deep.equal(['peer']);
      expect(world.clock.pending).to.equal(0);
    });
  });

  describe('on a transport', () => {
    const changed = (transport, change) => transport.pipe(map((link) => ({ ...link, ...change(link) })));

    for (const side of ['client', 'server']) {
      it(`that fails, the ${side} errors and its sessions close with the cause`, () => {
        const world = new World();
        const failure = new Subject();
        const transports = { ...world.link, [side]: merge(world.link[side], failure) };
        const pair = {
          server: world.server(undefined, transports.server),
          client: world.client(undefined, transports.client),
        };
        world.advance(100);
        failure.error(new Error('cable pulled'));
        for (const error of [pair[side].error, pair[side].closings[0].error]) {
          expect(error).to.include({ code: 'transport_failed', message: 'cable pulled' });
        }
      });

      it(`of bytes without boundaries, the ${side} refuses to run`, () => {
        const world = new World();
        const stream = changed(world.link[side], () => ({ traits: { reliable: true, framing: 'stream' } }));
        expect(world[side](undefined, stream).error.message).to.contain('message boundaries');
      });
    }

    it('that is empty, or only listens, the client says so', () => {
      const world = new World();
      expect(world.client(undefined, EMPTY).error.code).to.equal('transport_failed');
      expect(world.client(undefined, world.link.server).error.message).to.contain('remote address');
    });

    it('whose send throws, the handshake goes on and its timeout mentions it', () => {
      const world = new World();
      const link = {
        datagrams: NEVER,
        local: SERVER,
        remote: SERVER,
        traits: { reliable: false, framing: 'messages' },
        send: sinon.stub().throws(new Error('no route')),
      };
      const client = world.client({ psk: PSK, ...CLASSICAL }, of(link));
      world.advance(63_000);
      expect(client.error.message).to.match(/timed out.*no route/);
      expect(client.diagnostics.filter(({ type }) => type === 'link_fault')).to.have.length(6);
    });

    it('that is reliable, nothing is fragmented or repeated, and a stalled handshake keeps its deadline', () => {
      const reliable = (transport) =>
        changed(transport, () => ({ traits: { reliable: true, framing: 'messages' } }));
      const world = new World({ delay: 3000 });
      world.server({ psk: PSK, mtu: 64 }, reliable(world.link.server));
      const client = world.client({ psk: PSK, mtu: 64 }, reliable(world.link.client));
      world.advance(20_000);
      expect(world.packets).to.have.length(pick(6, 8));
      expect(client.session.maxMessageSize).to.equal(16_384);

      const stalled = new World({ loss: 1 });
      const waiting = stalled.client(undefined, reliable(stalled.link.client));
      stalled.advance(63_000);
      expect([stalled.packets.length, waiting.error.code]).to.deep.equal([1, 'timeout']);
    });
  });

  it('shows no secret when a session is inspected or serialised', () => {
    const keylog = sinon.spy();
    const { session } = new World().connect(undefined, { psk: PSK, keylog }).client;
    const shown = (
      inspect(session, { depth: null, showHidden: true, getters: true }) + JSON.stringify(session)
    ).replace(/\s|"\d+":/g, '');
    const logged = keylog.args.map(([line]) => Buffer.from(line.split(' ')[2], 'hex'));
    expect(logged).to.have.length(pick(1, 5));
    expect(shown).to.contain([...Buffer.from(PSK.identity)].join());
    for (const secret of [PSK.key, ...logged]) {
      expect(shown).to.not.contain([...secret.subarray(0, 8)].join());
    }
  });
});
