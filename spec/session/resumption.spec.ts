import { expect } from 'chai';
import { map, NEVER, throwError, timer } from 'rxjs';
import sinon from 'sinon';
import { memorySessionStore } from '../../index.js';
import { findExtension } from '../../lib/messages/extensions.js';
import { decodeClientHello, decodeServerHello } from '../../lib/messages/hello.js';
import { ContentType } from '../../lib/record/record.js';
import { SESSION_ID_SIZE } from '../../lib/handshake/server-resumption.js';
import { offeredPsks } from '../../lib/tls13/extensions.js';
import { own } from '../support/keys.js';
import { authority, issue } from '../support/pki.js';
import {
  alter,
  flipLastBit,
  repeat,
  rogue,
  rogueExtension,
  rogueHello,
  rogueTerm,
  rogueTerms,
  skip,
} from '../support/rogue.js';
import { CLASSICAL, inEachVersion } from '../support/versions.js';
import { carries, findMessage, fromClient, lose, SERVER } from '../support/wire.js';
import { PSK } from '../support/world.js';

const TICKET = 35;
const DAY = 86_400_000;
const secret = (byte) => new Uint8Array(32).fill(byte);

inEachVersion('resumption', ({ World, protocol, pick, only12, only13 }) => {
  /** One client store and one server store, visited by a fresh client and a fresh server each time. */
  class Visits {
    world = new World();
    clientStore = memorySessionStore();
    shared;

    constructor(
      tickets,
      readonly serverOptions = { psk: PSK },
      readonly clientOptions = { psk: PSK },
    ) {
      this.shared = tickets ? { ticketKeys: [secret(1)] } : { store: memorySessionStore(), tickets: false };
    }

    open({ server = {}, client = {} } = {}) {
      this.world.packets.length = 0;
      return this.world.connect(
        { ...this.serverOptions, ...server, resumption: { ...this.shared, ...server.resumption } },
        {
          ...CLASSICAL,
          ...this.clientOptions,
          ...client,
          resumption: { store: this.clientStore, ...client.resumption },
        },
      );
    }

    /** Returns `resumed`, `full`, or the code that the victim of a failure saw. */
    visit(changes = undefined) {
      const pair = (this.last = this.open(changes));
      const works = this.world.echoes(pair.client);
      this.close(pair);
      if (!works) {
        return [...pair.server.failures, ...pair.client.failures].find(
          ({ code }) => code !== 'alert_received',
        )?.code;
      }
      expect(pair.server.session.negotiated.resumed).to.equal(pair.client.session.negotiated.resumed);
      return pair.client.session.negotiated.resumed ? 'resumed' : 'full';
    }

    close({ server, client }) {
      client.stop();
      server.stop();
    }
  }

  const ticketIn = pick(
    (extensions) => extensions.get(TICKET),
    (extensions) => findExtension(extensions, offeredPsks).identities[0].identity,
  );
  let ca, leaf, other, mutual;

  before(async () => {
    ca = await authority();
    leaf = await issue(ca, { names: ['localhost', 'other.example'] });
    other = await issue(ca);
    mutual = { ...own(leaf), ca: ca.cert };
  });
  afterEach(() => sinon.restore());

  for (const [by, tickets] of [
    ['ticket', true],
    [pick('session ID', "a name in the server's store"), false],
  ]) {
    describe(`by ${by}`, () => {
      /** After one full handshake. */
      function visited(serverOptions = undefined, clientOptions = serverOptions) {
        const visits = new Visits(tickets, serverOptions, clientOptions);
        expect(visits.visit()).to.equal('full');
        return visits;
      }

      it(`keeps both identities, sends no certificate, ${pick('saves a flight, ', '')}and makes new keys`, () => {
        const visits = visited(mutual);
        const first = visits.last;
        const again = visits.open();
        expect(visits.world.packets).to.have.length(pick(5, 8));
        expect(visits.world.packets.filter(carries('certificate'))).to.be.empty;
        for (const side of ['client', 'server']) {
          expect(again[side].session.peer.identity).to.deep.equal(first[side].session.peer.identity);
          expect(again[side].session.negotiated).to.deep.equal({
            ...first[side].session.negotiated,
            resumed: true,
          });
        }
        const exported = ({ session }) => session.exportKeyingMaterial(16, 'EXPORTER-a');
        expect(exported(again.client))
          .to.deep.equal(exported(again.server))
          .and.not.deep.equal(exported(first.client));
        const hello = decodeClientHello(findMessage(visits.world.packets, 'client_hello').bytes);
        // In 1.3 a name is sent as a ticket too, behind a mark of four bytes.
        expect(ticketIn(hello.extensions).length > pick(0, 4 + SESSION_ID_SIZE)).to.equal(tickets);
        expect(
          decodeServerHello(findMessage(visits.world.packets, 'server_hello').bytes).extensions.has(0),
          'SNI',
        ).to.be.false;
      });

      it('keeps a PSK identity, any number of times', () => {
        const visits = visited();
        expect([visits.visit(), visits.visit()]).to.deep.equal(['resumed', 'resumed']);
        expect(visits.last.server.session.peer.identity.text).to.equal(PSK.identity);
      });

      it("field case 1: repeats the client's last flight when the server repeats its own", () => {
        const visits = visited();
        visits.world.link.configure({
          intercept: lose((packet) => fromClient(packet) && carries('finished')(packet), 1),
        });
        const { server, client } = visits.open();
        client.session.send('early');
        visits.world.advance(100);
        expect(server.sessions).to.be.empty;
        visits.world.advance(1000);
        expect(server.session.negotiated.resumed).to.be.true;
        expect(client.received).to.deep.equal(['early']);
      });

      it(`completes over ${pick(100, 25)} seeds of 20% loss`, () => {
        const options = { psk: PSK, heartbeat: false, retransmission: { limit: 30 } };
        const visits = visited(options);
        for (let seed = 1; seed <= pick(100, 25); seed++) {
          visits.world = new World({ seed, loss: 0.2, duplication: 0.1, reordering: 0.3 });
          const { server } = visits.open();
          visits.world.advance(3_600_000);
          expect(
            server.sessions.map(({ negotiated }) => negotiated.resumed),
            `seed ${seed}`,
          ).to.deep.equal([true]);
        }
      });

      for (const side of ['client', 'server']) {
        it(`ends with the ${side}'s lifetime, counted from the full handshake`, () => {
          const visits = visited();
          const brief = { [side]: { resumption: { lifetime: 10_000 } } };
          visits.world.advance(9000);
          expect(visits.visit(brief)).to.equal('resumed');
          visits.world.advance(1000);
          expect(visits.visit(brief)).to.equal('full');
        });

        only12.it(
          `is refused by a ${side} whose peer drops the extended master secret (RFC 7627 §5.3)`,
          () => {
            const visits = visited();
            rogueExtension(side === 'client' ? 'server' : 'client', 23);
            expect(visits.visit()).to.equal('bad_resumption');
          },
        );

        it(`gives a ${side} that spoils its Finished no session`, () => {
          const visits = visited();
          rogue(side, alter('finished', flipLastBit));
          expect(visits.visit()).to.equal('bad_finished');
          expect(visits.last[side === 'client' ? 'server' : 'client'].sessions).to.be.empty;
        });

        it(`stops when the ${side}'s pins no longer allow the peer`, () => {
          expect(visited(mutual).visit({ [side]: { pin: other.pin } })).to.equal('pin_mismatch');
        });

        it(`asks the ${side}'s verify hook again`, () => {
          const verify = sinon.stub().returns(true);
          const visits = visited(mutual);
          expect(visits.visit({ [side]: { verify } })).to.equal('resumed');
          expect(visits.last[side].session.peer.identity.verifiedBy).to.deep.equal(['ca', 'hook']);
          expect(visits.visit({ [side]: { verify: () => false } })).to.equal('peer_rejected');
        });

        it(`does not tell the ${side}'s verify hook of a peer that cannot finish`, () => {
          const verify = sinon.stub().returns(true);
          const visits = visited(mutual);
          rogue(side === 'client' ? 'server' : 'client', alter('finished', flipLastBit));
          expect([visits.visit({ [side]: { verify } }), verify.called]).to.deep.equal([
            'bad_finished',
            false,
          ]);
        });

        only12.it(`does not use a suite that the ${side} has given up`, () => {
          expect(visited().visit({ [side]: { ciphers: ['TLS_PSK_WITH_AES_128_CCM'] } })).to.equal('full');
        });
      }

      it('lasts a day by default', () => {
        const visits = visited();
        visits.world.advance(DAY - 1000);
        expect(visits.visit()).to.equal('resumed');
        visits.world.advance(1000);
        expect(visits.visit()).to.equal('full');
      });

      it('stops when the certificate has expired', async () => {
        const brief = { ...own(await issue(ca, { notAfter: 5000 })), ca: ca.cert };
        const visits = visited(mutual, brief);
        visits.world.advance(6000);
        expect(visits.visit()).to.equal('certificate_expired');
      });

      it('stops when the PSK is revoked or changed', () => {
        expect(visited().visit({ server: { psk: () => undefined } })).to.equal('unknown_psk_identity');
        const changed = { psk: { ...PSK, key: secret(9) } };
        expect(visited().visit({ server: changed, client: changed })).to.equal('full');
        const visits = visited();
        expect(visits.open({ server: changed }).server.sessions).to.be.empty;
      });

      it('does not carry an insecure session over to a client that verifies', () => {
        const visits = visited(own(leaf), { insecure: true });
        expect(visits.visit({ client: { insecure: false, pin: other.pin } })).to.equal('pin_mismatch');
      });

      it('does not carry an anonymous client over to a server that now wants a certificate', () => {
        expect(visited(own(leaf), { ca: ca.cert }).visit({ server: { ca: ca.cert } })).to.equal(
          'certificate_required',
        );
      });

      it('is not offered for another name, or by a client with another certificate', () => {
        const visits = visited(mutual);
        expect(visits.visit({ client: { servername: 'other.example' } })).to.equal('full');
        expect(visits.visit({ client: own(other) })).to.equal('full');
        expect(visits.visit()).to.equal('resumed');
      });

      it('is not granted under another name (RFC 6066 §3)', () => {
        const visits = visited();
        rogueTerm('client', 0);
        expect(visits.visit()).to.equal('full');
      });

      only12.it('is not set up without the extended master secret', () => {
        const visits = new Visits(tickets);
        rogueExtension('client', 23);
        expect([visits.visit(), visits.visit()]).to.deep.equal(['full', 'full']);
      });

      only12.it('is refused from a server that switches the suite', () => {
        const visits = visited();
        rogueHello('server', () => ({ suite: 0xc0a8 }));
        expect(visits.visit()).to.equal('illegal_parameter');
      });

      it('is forgotten after a fatal alert, but not after a dead path', () => {
        const visits = visited();
        const first = visits.open();
        visits.world.link.configure({ loss: 1 });
        visits.world.advance(100_000);
        visits.world.link.configure({ loss: 0 });
        visits.close(first);
        const self = rogue('server');
        const pair = visits.open();
        expect(pair.client.session.negotiated.resumed).to.be.true;
        const data = self.seal(ContentType.alert, Uint8Array.of(2, 40));
        visits.world.link.inject({ from: SERVER, to: pair.server.session.peer.address, data });
        visits.close(pair);
        expect(visits.visit()).to.equal('full');
      });

      it('negotiates ALPN and heartbeats afresh', () => {
        const visits = visited();
        const changed = { alpn: ['coap'], heartbeat: false };
        expect(visits.visit({ server: changed, client: changed })).to.equal('resumed');
        expect(visits.last.client.session.negotiated).to.deep.include({
          alpn: 'coap',
          heartbeat: { canPing: false, answer: false },
        });
      });
    });
  }

  describe('with tickets', () => {
    const spoilers = {
      forged: (ticket) => flipLastBit(ticket),
      truncated: (ticket) => ticket.subarray(0, -1),
      'of one byte': (ticket) => ticket.subarray(0, 1),
      'of a later format': (ticket) => ticket.with(0, 2),
    };
    for (const [how, spoil] of Object.entries(spoilers)) {
      it(`falls back to a full handshake for one that is ${how}`, () => {
        const visits = new Visits(true);
        visits.visit();
        rogueTerms('client', (extensions) => {
          const ticket = spoil(ticketIn(extensions));
          if (protocol === '1.2') return extensions.set(TICKET, ticket);
          const { identities, binders } = findExtension(extensions, offeredPsks);
          const spoiled = { identities: identities.with(0, { identity: ticket, age: 0 }), binders };
          return extensions.set(offeredPsks.type, offeredPsks.write(spoiled));
        });
        expect(visits.visit()).to.equal('full');
      });
    }

    it('lets servers share keys, and rotate them', () => {
      const visits = new Visits(true);
      const keys = (...bytes) => ({ server: { resumption: { ticketKeys: () => bytes.map(secret) } } });
      const outcomes = [keys(1), keys(2, 1), keys(2), keys(3, 2), keys(3)].map((changes) =>
        visits.visit(changes),
      );
      // In 1.3 a resumed session gets a new ticket, under the newest key.
      expect(outcomes).to.deep.equal(
        pick(
          ['full', 'resumed', 'full', 'resumed', 'full'],
          ['full', 'resumed', 'resumed', 'resumed', 'resumed'],
        ),
      );
      expect(visits.visit(keys(4))).to.equal('full');
    });

    for (const [what, script] of [
      ['skips', skip('new_session_ticket')],
      ['repeats', repeat('new_session_ticket')],
    ]) {
      only12.it(`refuses a server that ${what} NewSessionTicket`, () => {
        rogue('server', script);
        expect(new Visits(true).visit()).to.equal('unexpected_message');
      });
    }

    only13.it('keeps four from one connection at most', () => {
      const visits = new Visits(true);
      const set = sinon.spy(visits.clientStore, 'set');
      rogue('server', (name, body) => new Array(name === 'new_session_ticket' ? 6 : 1).fill([name, body]));
      expect([visits.visit(), set.callCount, visits.visit()]).to.deep.equal(['full', 4, 'resumed']);
    });

    only13.it('keeps none whose lifetime is zero (RFC 8446 §4.6.1)', () => {
      const visits = new Visits(true);
      rogue(
        'server',
        alter('new_session_ticket', (body) => body.slice().fill(0, 0, 4)),
      );
      expect([visits.visit(), visits.visit()]).to.deep.equal(['full', 'full']);
    });

    only13.it('resumes under another suite only if it has the same hash', () => {
      const visits = new Visits(true, own(leaf), { pin: leaf.pin });
      const under = (suite) =>
        visits.visit({ server: { ciphers: [suite, ...suites.filter((one) => one !== suite)] } });
      const suites = ['TLS_AES_128_GCM_SHA256', 'TLS_CHACHA20_POLY1305_SHA256', 'TLS_AES_256_GCM_SHA384'];
      expect([...suites, suites[2]].map(under)).to.deep.equal(['full', 'resumed', 'full', 'resumed']);
    });

    it('keeps no ticket from a server whose Finished is wrong (RFC 5077 §3.3)', () => {
      const visits = new Visits(true);
      rogue('server', alter('finished', flipLastBit));
      visits.visit();
      sinon.restore();
      expect(visits.visit()).to.equal('full');
    });

    it('gives up a large one after a timeout, since the server may drop fragmented hellos', async () => {
      const bulky = { ...own(await issue(ca, { padding: 1000 })), ca: ca.cert };
      const visits = new Visits(true, { ...mutual, limits: { helloFragments: 0 } }, bulky);
      expect(visits.visit()).to.equal('full');
      const stuck = visits.open();
      visits.world.advance(63_000);
      expect(stuck.client.error.code).to.equal('timeout');
      visits.close(stuck);
      expect(visits.visit()).to.equal('full');
    });

    it('does not show the identity in one', () => {
      const visits = new Visits(true);
      visits.visit();
      expect(
        Buffer.from(findMessage(visits.world.packets, 'new_session_ticket').bytes).includes(PSK.identity),
      ).to.be.false;
    });
  });

  it("needs no option: a client's next subscription resumes, also after the server's key has rotated", () => {
    const world = new World();
    world.server({ psk: PSK, heartbeat: false });
    const { sessions } = world.reconnecting({ psk: PSK });
    world.advance(DAY - 1000);
    sessions.at(-1).close();
    world.advance(100);
    world.advance(2000);
    sessions.at(-1).close();
    world.advance(100);
    world.advance(DAY - 1000);
    sessions.at(-1).close();
    world.advance(100);
    expect(sessions.map(({ negotiated }) => negotiated.resumed)).to.deep.equal([false, true, false, true]);
  });

  for (const side of ['client', 'server']) {
    it(`can be switched off on the ${side}`, () => {
      const world = new World();
      world.server({ psk: PSK, resumption: side !== 'server' });
      const { sessions } = world.reconnecting({ psk: PSK, resumption: side !== 'client' });
      world.advance(100);
      sessions[0].close();
      world.advance(100);
      expect(sessions[1].negotiated.resumed).to.be.false;
    });

    describe(`with a ${side}'s store`, () => {
      function withStore(change) {
        const visits = new Visits(false);
        visits.visit();
        const real = side === 'client' ? visits.clientStore : visits.shared.store;
        const pair = visits.open({
          [side]: { resumption: { store: { ...real, ...change(real, visits.world.clock) } } },
        });
        visits.world.advance(600);
        expect(visits.world.echoes(pair.client)).to.be.true;
        const faults = pair[side].diagnostics.filter(({ type }) => type === 'store_fault');
        return [pair.client.session.negotiated.resumed, faults.map(({ error }) => error.code)];
      }

      it('that is asynchronous, it resumes', () => {
        expect(
          withStore((real, clock) => ({ get: (key) => timer(400, clock).pipe(map(() => real.get(key))) })),
        ).to.deep.equal([true, []]);
      });

      const faults = {
        hangs: () => NEVER,
        'gives text': () => 'text',
        throws: () => JSON.parse('{'),
        fails: () => throwError(() => new Error('down')),
      };
      for (const [fault, get] of Object.entries(faults)) {
        it(`that ${fault}, it reports that and makes a full handshake`, () => {
          expect(withStore(() => ({ get }))).to.deep.equal([false, ['store_failed']]);
        });
      }

      it('that holds junk and cannot be written, it still connects', () => {
        expect(withStore(() => ({ get: () => Uint8Array.of(1, 2, 3), set: faults.throws }))).to.deep.equal([
          false,
          ['store_failed'],
        ]);
      });
    });
  }

  it("bounds the server's cache", () => {
    const world = new World();
    world.server({ psk: PSK, resumption: { tickets: false, store: memorySessionStore({ maxEntries: 2 }) } });
    const clients = [1, 2, 3].map(() => world.reconnecting({ psk: PSK }));
    world.advance(100);
    const resumes = ({ sessions }) => (
      sessions[0].close(),
      world.advance(100),
      sessions[1].negotiated.resumed
    );
    // In 1.3 the first to resume is given another ticket, which takes the place of the second's.
    expect(clients.toReversed().map(resumes)).to.deep.equal([true, pick(true, false), false]);
  });
});
