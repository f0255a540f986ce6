import { expect } from 'chai';
import { mergeMap } from 'rxjs';
import { messages, sendTo } from '../../index.js';
import { Connections } from '../support/connections.js';
import { observe } from '../support/marbles.js';
import { PSK } from '../support/world.js';

const RECORD = 16_384;
const HEARTBEAT = 24;
const RENEWABLE = { psk: PSK, renegotiation: true };
const bulk = (count, size = RECORD) => Array(count).fill(new Uint8Array(size));

for (const kind of ['tcp', 'sctp']) {
  describe(`a connection under load (${kind})`, () => {
    let net;
    beforeEach(() => (net = new Connections(kind)));

    const settle = (turns = 50) => net.until(() => turns-- === 0);
    const heartbeatsOf = ({ sent }) => sent.filter(({ data }) => data[0] === HEARTBEAT).length;
    const causes = (...ends) => ends.flatMap(({ closings }) => closings.map(({ error }) => error?.code));

    /** The server has stopped reading, and more waits in the link. */
    async function backedUp(serverOptions = undefined, clientOptions = undefined, count = 30) {
      const pair = net.connect(serverOptions, clientOptions);
      pair.server.session.pause();
      observe(sendTo(pair.client.session, bulk(count)));
      await settle();
      return pair;
    }

    it('shares its room between many iterables', async () => {
      const { client, server } = net.connect();
      for (let count = 0; count < 20; count++) observe(sendTo(client.session, bulk(3)));
      await settle();
      expect([causes(client), server.received.length]).to.deep.equal([[], 60]);
    });

    describe('an echo', () => {
      it('waits when it resumes with a backlog, however often', async () => {
        const server = net.echoServer();
        const client = net.client();
        net.advance(100);
        client.session.pause();
        observe(sendTo(client.session, bulk(150)));
        for (let round = 0; round < 8; round++) {
          server.session.pause();
          await settle(20);
          server.session.resume();
        }
        expect(net.ends.server.queued).to.be.below(32 * RECORD);
        client.session.resume();
        await settle(200);
        expect([causes(server), client.received.length]).to.deep.equal([[], 150]);
      });

      for (const side of ['client', 'server']) {
        it(`on the ${side} outlives the replies that a renegotiation lets go`, () => {
          const pair = net.connect(RENEWABLE, RENEWABLE);
          const [echo, other] = side === 'client' ? [pair.client, pair.server] : [pair.server, pair.client];
          observe(echo.session.pipe(messages(), sendTo(echo.session)));
          for (const data of bulk(15)) other.session.send(data);
          observe(echo.session.renegotiate());
          net.advance(15);
          for (const data of bulk(12)) other.session.send(data);
          net.advance(2000);
          expect([causes(echo), other.received.length]).to.deep.equal([[], 27]);
        });
      }

      it('is still bounded if it answers each message with very many', () => {
        const { client, server } = net.connect();
        observe(
          server.session.pipe(
            messages(),
            mergeMap(() => bulk(200)),
            sendTo(server.session),
          ),
        );
        client.session.send('go');
        net.advance(100);
        expect(causes(server)).to.deep.equal(['send_queue_full']);
      });
    });

    it('lets two bulk senders through a renegotiation that held much of both', async () => {
      const { client, server } = net.connect(RENEWABLE, RENEWABLE);
      observe(client.session.renegotiate());
      net.advance(15);
      for (const { session } of [client, server]) {
        for (const data of bulk(15)) session.send(data);
        observe(sendTo(session, bulk(30)));
      }
      await settle(100);
      expect([client.received.length, server.received.length]).to.deep.equal([45, 45]);
    });

    describe("a client's renegotiation behind unread data", () => {
      it('waits for as long as the reader shows life', async () => {
        const { client, server } = await backedUp(RENEWABLE);
        const renewal = observe(client.session.renegotiate());
        net.advance(600_000);
        server.session.resume();
        await settle();
        expect([renewal.completed, causes(client, server), server.received.length]).to.deep.equal([
          true,
          [],
          30,
        ]);
      });

      it('ends the session with a timeout if the reader shows none', async () => {
        const { client } = await backedUp({ ...RENEWABLE, heartbeat: false });
        const renewal = observe(client.session.renegotiate());
        net.advance(125_999);
        expect(client.closings).to.be.empty;
        net.advance(1);
        expect([renewal.error.code, client.error.code]).to.deep.equal(['timeout', 'timeout']);
        expect(client.error.message).to.contain('renegotiation');
      });

      it('has the usual deadline once the server has joined', () => {
        const { client } = net.connect({ ...RENEWABLE, handshakeTimeout: 600_000 });
        observe(client.session.renegotiate());
        net.ends.client.intercept = () => [];
        net.advance(63_019);
        expect(client.closings).to.be.empty;
        net.advance(1);
        expect(causes(client)).to.deep.equal(['timeout']);
      });
    });

    describe('heartbeats', () => {
      it('are not repeated when other records put off the verdict', () => {
        const { client, server } = net.connect({ psk: PSK, heartbeat: { idle: Infinity } });
        net.ends.server.pause();
        observe(client.session.ping());
        server.session.send('sign of life');
        net.advance(93_009);
        expect([heartbeatsOf(net.ends.client), client.closings]).to.deep.equal([1, []]);
        net.advance(1);
        expect(causes(client)).to.deep.equal(['peer_dead']);
      });

      it('of a paused reader keep it alive, one in each deadline', async () => {
        const { client } = await backedUp();
        net.advance(630_000);
        expect([causes(client), heartbeatsOf(net.ends.server)]).to.deep.equal([[], 10]);
      });

      for (const period of [10_000, 20_000, 31_000, 62_000]) {
        it(`of a reader that takes a message every ${period} ms keep it alive`, async () => {
          const options = { psk: PSK, limits: { unreadBytes: 0 } };
          const { client, server } = net.connect(options);
          const { session } = server;
          session.pause();
          session.pipe(messages()).subscribe(() => session.pause());
          for (const data of bulk(15)) client.session.send(data);
          for (let count = 0; count < 15; count++) {
            net.advance(period);
            session.resume();
          }
          await settle();
          expect([causes(client), server.received.length]).to.deep.equal([[], 15]);
        });
      }

      it('cannot save a paused reader that sends none', async () => {
        const { client } = await backedUp({ psk: PSK, heartbeat: { idle: Infinity } });
        net.advance(93_000);
        expect(causes(client)).to.deep.equal(['peer_dead']);
      });
    });

    describe('closing', () => {
      it('hurries the link only if no message was sent', () => {
        const { client } = net.connect();
        client.session.send('may be unread');
        client.session.close();
        net.advance(100);
        expect([net.ends.client.isHurried, net.ends.server.isHurried]).to.deep.equal([false, true]);
      });

      it('hurries the link after a failed handshake', () => {
        const { client } = net.connect(undefined, { psk: { ...PSK, identity: 'stranger' } });
        expect([client.sessions, net.ends.server.isHurried]).to.deep.equal([[], true]);
      });

      it('hurries the link once the peer is found dead', () => {
        const { client } = net.connect();
        net.ends.client.intercept = net.ends.server.intercept = () => [];
        net.ends.server.cut = () => undefined;
        client.session.send('never read');
        net.advance(93_000);
        expect([causes(client), net.ends.client.isHurried]).to.deep.equal([['peer_dead'], true]);
      });
    });
  });
}
