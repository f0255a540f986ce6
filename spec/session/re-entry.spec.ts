import { expect } from 'chai';
import { filter, map, Observable, of, Subject, switchMap, take } from 'rxjs';
import { memorySessionStore, selfSigned } from '../../index.js';
import { Connections } from '../support/connections.js';
import { PROTOCOLS, PSK, World } from '../support/world.js';

const reasonsOf = ({ closings }) => closings.map(({ reason }) => reason);

describe("the user's code, in the middle of the library's work,", () => {
  for (const protocol of PROTOCOLS) {
    it(`may answer a hook of TLS ${protocol} with an Observable that emits at once`, async () => {
      const { cert, key, pin } = await selfSigned();
      const net = new Connections('tcp', 0, protocol);
      const options = { cert, key, pin, verify: () => of(true) };
      const { server, client } = net.connect(options, options);
      client.session.send('hello');
      net.advance(100);
      expect(server.received).to.deep.equal(['hello']);
    });

    it(`may unsubscribe while close_notify is leaving (${protocol})`, () => {
      const { server, client } = new World({ protocol, delay: 0 }).connect();
      server.session.whenClosed.subscribe(() => client.stop());
      client.session.close();
      expect([reasonsOf(client), client.counts.sessions]).to.deep.equal([['local'], 0]);
    });

    it(`may unsubscribe from a diagnostic, and the peer is still told (${protocol})`, () => {
      const world = new World({ protocol });
      const server = world.server();
      const client = world.client({ psk: PSK, diagnostics: () => client.stop() });
      world.advance(100);
      world.echoes(client);
      world.link.inject(world.packets.at(-1));
      world.advance(100);
      expect([reasonsOf(client), reasonsOf(server)]).to.deep.equal([['local'], ['peer']]);
    });

    it(`cannot connect to a server that is stopping (${protocol})`, () => {
      const world = new World({ protocol, delay: 0 });
      const [server, client] = [world.server(), world.reconnecting({ psk: PSK })];
      server.stop();
      expect([client.sessions.length, server.counts.sessions, server.counts.handshakes]).to.deep.equal([
        1, 0, 0,
      ]);
    });
  }

  for (const [what, act] of Object.entries({
    send: (session) => session.send('during'),
    renegotiate: (session) => session.renegotiate().subscribe(),
  })) {
    it(`may ${what} while a KeyUpdate of TLS is leaving`, () => {
      const net = new Connections('tcp', 0, '1.3');
      const { server, client } = net.connect();
      server.session
        .pipe(
          filter(({ type }) => type === 'renegotiated'),
          take(1),
        )
        .subscribe(() => act(client.session));
      client.session.renegotiate().subscribe();
      client.session.send('after');
      net.advance(100);
      expect([server.closings, server.received]).to.deep.equal([
        [],
        what === 'send' ? ['during', 'after'] : ['after'],
      ]);
    });
  }

  it('sees a session closed as soon as it has closed it, and keeps the bytes that it has sent', () => {
    const world = new World();
    const seen = [];
    function diagnostics() {
      if (seen.length > 0) return;
      const buffer = Buffer.from('a');
      server.session.send(buffer);
      buffer.fill(0);
      server.session.close();
      seen.push(server.session.isOpen);
      expect(() => server.session.send('b')).to.throw('closed');
    }
    const server = world.server({ psk: PSK, diagnostics });
    const client = world.client();
    world.advance(100);
    client.session.send('');
    const packet = world.packets.at(-1);
    world.advance(100);
    world.link.inject(packet);
    world.advance(100);
    expect([seen, client.received, reasonsOf(client)]).to.deep.equal([[false], ['', 'a'], ['peer']]);
  });

  it('may close a session from the store that is told to forget it, which frees its place once', () => {
    const world = new World();
    const memory = memorySessionStore();
    const store = {
      get: (key) => memory.get(key),
      set: (...all) => memory.set(...all),
      delete: () => server.session.close(),
    };
    const server = world.server({ psk: PSK, resumption: { store, tickets: false }, limits: { sessions: 1 } });
    world.client();
    world.advance(200);
    server.session.abort();
    for (let count = 0; count < 2; count++) {
      world.client();
      world.advance(200);
    }
    expect([reasonsOf(server), server.counts.sessions]).to.deep.equal([['error'], 1]);
  });

  it('may unsubscribe from a store, which leaves no timer', () => {
    const [world, start] = [new World(), new Subject()];
    const store = { get: () => (client.stop(), new Observable(() => undefined)), set() {}, delete() {} };
    const client = world.client(
      { psk: PSK, resumption: { store } },
      start.pipe(switchMap(() => world.link.client)),
    );
    start.next();
    expect([world.clock.pending, client.counts.handshakes]).to.deep.equal([0, 0]);
  });

  it('may unsubscribe at an unused option, which leaves no count', () => {
    const net = new Connections('sctp');
    const server = net.server({ psk: PSK, mtu: 1000, diagnostics: () => server.stop() });
    net.client();
    net.advance(100);
    expect(server.counts.handshakes).to.equal(0);
  });

  it("fails one handshake by throwing from a link's retireKey", () => {
    const net = new Connections('sctp');
    const retireKey = () => expect.fail('gone');
    net.dialling = net.dialling.pipe(map((link) => ({ ...link, sctp: { ...link.sctp, retireKey } })));
    expect(net.connect().client.error.code).to.equal('internal_error');
  });
});
