import { expect } from 'chai';
import { lastValueFrom, map, range, Subject } from 'rxjs';
import { dtlsClient, dtlsServer, sendTo, tlsClient, tlsServer } from '../../index.js';
import { Connections } from '../support/connections.js';
import { observe } from '../support/marbles.js';
import { PSK, text, World } from '../support/world.js';

const KIB = 1024;
const numbered = (n) => String(n).padEnd(KIB);
const upTo = (count) => Array.from({ length: count }, (_, n) => n);

for (const [kind, serve, dial, protocol = '1.2'] of [
  ['tcp', tlsServer, tlsClient],
  ['tcp', tlsServer, tlsClient, '1.3'],
  ['sctp', dtlsServer, dtlsClient],
]) {
  describe(`a session on a connection (${kind}, ${protocol})`, () => {
    let net;
    beforeEach(() => (net = new Connections(kind, 10, protocol)));

    /** Sessions that nobody has subscribed to. */
    function unwatched(options = {}) {
      const common = { psk: PSK, protocol, scheduler: net.clock, ...options };
      const seen = [observe(net.accepted.pipe(serve(common))), observe(net.dialling.pipe(dial(common)))];
      net.advance(100);
      return seen.map(({ values }) => values[0]);
    }

    it('needs no cookie, and closes its connection when it ends', () => {
      const { server, client } = net.connect();
      expect(client.session.negotiated.protocol).to.equal(protocol);
      client.session.close();
      net.advance(100);
      expect(server.closings[0].reason).to.equal('peer');
      expect([net.ends.client.isClosed, net.ends.server.isClosed]).to.deep.equal([true, true]);
      expect([client.completed, server.completed, net.clock.pending]).to.deep.equal([true, false, 0]);
    });

    it('gives a stalled handshake a deadline, on both sides, and repeats nothing', () => {
      net.onDial = (ends) => (ends.client.intercept = () => []);
      const { server, client } = net.connect({ psk: PSK, handshakeTimeout: 90_000 }, { psk: PSK });
      net.ends.client.cut = () => undefined;
      net.advance(62_899);
      expect(client.error).to.be.undefined;
      net.advance(1);
      expect([client.error.code, net.ends.client.sent.length]).to.deep.equal(['timeout', 1]);
      expect(server.failures).to.be.empty;
      net.advance(27_000);
      expect([server.failures[0].code, net.ends.server.isClosed]).to.deep.equal(['timeout', true]);
    });

    it('sends a heartbeat once, and finds the peer dead at the deadline', () => {
      const { client } = net.connect(undefined, { psk: PSK, heartbeat: { idle: 1000, deadline: 5000 } });
      net.advance(1000);
      net.ends.client.intercept = () => [];
      const before = net.ends.client.sent.length;
      net.advance(10_000);
      const [alive, dead] = client.liveness;
      expect([alive.rtt, dead.state, dead.at - alive.at]).to.deep.equal([20, 'dead', 6000]);
      expect(net.ends.client.sent.slice(before).map(({ data }) => data[0])).to.deep.equal(
        protocol === '1.2' ? [24, 21] : [23, 23],
      );
    });

    it('counts against the limits of the server, and frees its place', () => {
      const { server, client } = net.connect({ psk: PSK, limits: { sessions: 1, handshakes: 1 } });
      const refused = net.client();
      net.advance(100);
      expect([refused.error.alert, server.failures[0].code]).to.deep.equal(['internal_error', 'server_full']);
      client.stop();
      net.advance(100);
      const next = net.client();
      net.advance(100);
      expect(next.session.isOpen).to.be.true;
    });

    it('ends when the link fails to send', () => {
      const { client } = net.connect();
      net.ends.client.intercept = () => {
        throw new Error('broken pipe');
      };
      client.session.send('lost');
      expect(client.error).to.include({ code: 'transport_failed', message: 'broken pipe' });
    });

    describe('back-pressure', () => {
      it("pulls an iterable at the reader's pace, and loses nothing", async () => {
        const { server, client } = net.connect();
        let pulled = 0;
        async function* source() {
          while (pulled < 1000) yield numbered(pulled++);
        }
        server.session.pause();
        const sending = observe(sendTo(client.session, source()));
        let turns = 0;
        await net.until(() => turns++ > 100);
        // What the reader holds, and a quarter of unsentBytes in the link.
        expect(pulled).to.be.within(200, 256 + 64);
        expect(server.received).to.be.empty;
        server.session.resume();
        await net.until(() => sending.completed && server.received.length === 1000);
        expect(server.received.map(Number)).to.deep.equal(upTo(1000));
      });

      it('returns the iterator when the session closes, and passes on what it throws', async () => {
        const { client } = net.connect();
        let isReturned = false;
        function* endless() {
          try {
            for (;;) yield 'more';
          } finally {
            isReturned = true;
          }
        }
        async function* failing() {
          yield 'one';
          throw new Error('disk failed');
        }
        const failure = await lastValueFrom(sendTo(client.session, failing())).catch((error) => error);
        expect(failure.message).to.equal('disk failed');
        expect(() => sendTo(client.session, 'text')).to.throw('must hold messages');
        const sending = observe(sendTo(client.session, endless()));
        await new Promise(setImmediate);
        client.session.close();
        expect([sending.completed, isReturned]).to.deep.equal([true, true]);
      });

      it('refuses a message past unsentBytes, and stays open', () => {
        const { session } = net.connect().client;
        expect(() => upTo(300).forEach((n) => session.send(numbered(n)))).to.throw(/limits.unsentBytes/);
        const room = observe(session.writable);
        expect(room.values).to.be.empty;
        net.advance(10);
        expect([room.values.length, room.completed, session.isOpen]).to.deep.equal([1, true, true]);
      });

      it('ends one session, not cleanly, when an Observable outruns it', () => {
        const { server, client } = net.connect();
        const sending = observe(range(300).pipe(map(numbered), sendTo(server.session)));
        net.advance(100);
        expect([sending.completed, server.closings[0].error.code]).to.deep.equal([true, 'send_queue_full']);
        expect(client.error.alert).to.equal('internal_error');
      });

      it('makes an echo wait for a client that does not read', async () => {
        const server = net.echoServer();
        const client = net.client();
        net.advance(100);
        client.session.pause();
        const sending = observe(sendTo(client.session, upTo(2000).map(numbered)));
        let turns = 0;
        await net.until(() => turns++ > 200);
        expect(server.received.length).to.be.below(600);
        expect(net.ends.server.queued).to.be.below(256 * KIB);
        client.session.resume();
        await net.until(() => sending.completed && client.received.length === 2000);
        expect(client.received.map(Number)).to.deep.equal(upTo(2000));
      });

      it('lets both sides send in bulk at once', async () => {
        const { server, client } = net.connect();
        for (const { session } of [server, client]) sendTo(session, upTo(1000).map(numbered)).subscribe();
        await net.until(() => server.received.length + client.received.length === 2000);
        expect([...server.closings, ...client.closings]).to.be.empty;
      });

      it('holds the peer back while nobody has subscribed, and for await takes every event', async () => {
        const [server, client] = unwatched({ limits: { unreadBytes: 4 * KIB } });
        for (const n of upTo(50)) client.send(numbered(n));
        client.close();
        net.advance(100);
        expect([net.ends.server.isPaused, server.isOpen]).to.deep.equal([true, true]);
        const seen = [];
        for await (const event of server) {
          seen.push(event.type === 'message' ? Number(text(event.data)) : event.reason);
          if (seen.length === 10) expect(net.ends.client.queued).to.be.above(30 * KIB);
        }
        expect(seen).to.deep.equal([...upTo(50), 'peer']);
      });

      it('leaves the rest to the next reader when a for await ends early', async () => {
        const [server, client] = unwatched();
        for (const word of ['a', 'b', 'c']) client.send(word);
        net.advance(100);
        for await (const event of server) if (text(event.data) === 'a') break;
        expect(observe(server).values.map(({ data }) => text(data))).to.deep.equal(['b', 'c']);
      });

      it('does not blame the peer for a silence of its own making', () => {
        const options = { psk: PSK, limits: { unreadBytes: 0 }, inactivityTimeout: 40_000 };
        const { server, client } = net.connect(options);
        server.session.pause();
        client.session.idle = Infinity;
        client.session.send('waits');
        net.advance(600_000);
        server.session.resume();
        expect([server.session.isOpen, server.received]).to.deep.equal([true, ['waits']]);
      });
    });

    for (const side of ['client', 'server']) {
      describe(`in a renegotiation that the ${side} begins`, () => {
        const options = { psk: PSK, renegotiation: true };

        it('keeps the order of what both sides send, also past unsentBytes', () => {
          const small = { ...options, limits: { unsentBytes: 8 * KIB } };
          const pair = net.connect(small, small);
          const done = observe(pair[side].session.renegotiate());
          for (const n of upTo(100)) {
            for (const { session } of Object.values(pair)) session.send(String(n).padEnd(50));
            net.advance(0.6);
          }
          net.advance(100);
          expect(done.completed).to.be.true;
          for (const { received } of Object.values(pair)) {
            expect(received.map(Number)).to.deep.equal(upTo(100));
          }
        });

        for (const wait of [0, 15, 25, 35, 45]) {
          it(`loses nothing to a close after ${wait} ms`, () => {
            const pair = net.connect(options, options);
            observe(pair[side].session.renegotiate());
            net.advance(wait);
            pair[side].session.send('last');
            pair[side].session.close();
            net.advance(100);
            const other = pair[side === 'client' ? 'server' : 'client'];
            expect([other.received, other.closings[0].reason]).to.deep.equal([['last'], 'peer']);
          });
        }
      });
    }
  });
}

describe('a session on datagrams', () => {
  it('can be paused, and drops what has no room meanwhile', () => {
    const world = new World();
    const { server, client } = world.connect({ psk: PSK, limits: { unreadBytes: 3 * KIB } });
    server.session.pause();
    for (const n of upTo(5)) client.session.send(numbered(n));
    world.advance(100);
    server.session.resume();
    expect([server.received.map(Number), server.counts.drops.unread]).to.deep.equal([[0, 1], 3]);
  });

  it('obeys handshakeTimeout beside its retransmissions', () => {
    const world = new World({ loss: 1 });
    const client = world.client({ psk: PSK, handshakeTimeout: 3500 });
    world.advance(3500);
    expect([client.error.code, world.packets.length]).to.deep.equal(['timeout', 3]);
  });

  it('refuses the options of SCTP', () => {
    const { session } = new World().connect().client;
    expect(() => session.send('x', { stream: 1 })).to.throw('"stream" needs an SCTP link');
    const source = new Subject();
    const sending = observe(source.pipe(sendTo(session)));
    source.next(null);
    expect(sending.error.message).to.contain('Uint8Array or a string');
  });
});
