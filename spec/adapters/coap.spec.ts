import { expect } from 'chai';
import { Agent, createServer } from 'coap';
import { randomBytes } from 'node:crypto';
import dgram from 'node:dgram';
import { once } from 'node:events';

import { firstValueFrom, map, retry, Subject, switchMap, take, takeUntil, tap, toArray } from 'rxjs';
import sinon from 'sinon';
import { coapAgent, serveCoap } from '../../adapters/coap.js';
import { dtlsClient, DtlsError, dtlsServer, messages } from '../../index.js';
import { simulatedLink } from '../../transports/simulated-link.js';
import { onTeardown, tearDown } from '../interop/support/teardown.js';
import { behindNat } from '../support/nat.js';
import { PSK } from '../support/world.js';
import { coapClock, keeping, served } from './coap/support.js';
import { ask, dtlsPair, IN_BLOCKS, sessionsOf, settled } from './support.js';

// RFC 7252 §3 and §12.
const [CON, NON, ACK, RST] = [0x40, 0x50, 0x60, 0x70];
const [GET, PUT] = [0x01, 0x03];
const OBSERVE = [0x60];
const block1 = (number, more) => {
  const value = (number << 4) | (more ? 8 : 0);
  return [0xd3, 27 - 13, value >> 16, (value >> 8) & 0xff, value & 0xff];
};
const message = (code, id, token, rest = [], type = CON) =>
  Buffer.from([type | 2, code, id >> 8, id & 0xff, token >> 8, token & 0xff, ...rest]);
const codeOf = (reply) => `${reply[1] >> 5}.${String(reply[1] & 0x1f).padStart(2, '0')}`;

/** A client that writes its own bytes. `exchange` gives what a message draws. */
function rawClient(session) {
  const replies = [];
  session.pipe(messages()).subscribe((data) => replies.push(Buffer.from(data)));
  let ids = 0;
  async function exchange(data) {
    session.send(data);
    await settled(1);
    return replies.splice(0);
  }
  /** A block of 16 bytes. Gives the code of the reply. */
  async function put(token, number, more, fill = 0) {
    const rest = [...block1(number, more), 0xff, ...Buffer.alloc(16, fill)];
    return codeOf((await exchange(message(PUT, ++ids, token, rest)))[0]);
  }
  return { replies, exchange, put };
}

/** Options cannot be sent in blocks. */
const overfill = (message) => message.setOption('2000', Buffer.alloc(2000));

describe('CoAP', () => {
  afterEach(tearDown);

  describe('between coapAgent and serveCoap', () => {
    it('answers a request that came before the server', async () => {
      const { client, server } = dtlsPair();
      const asking = ask(coapAgent(client, Agent), { pathname: '/a', query: 'b=c' });
      serveCoap(
        server,
        createServer((request, response) => response.end(request.url)),
      );
      expect(String((await asking).payload)).to.equal('/a?b=c');
    });

    it('carries a body in blocks both ways', async () => {
      const { client } = served((request, response) => response.end(request.payload.reverse()));
      const body = randomBytes(20_000);
      const { payload } = await ask(coapAgent(client, Agent), IN_BLOCKS, body);
      expect(payload.reverse().equals(body)).to.equal(true);
    });

    it('sends no request twice on a link that answers at once', async () => {
      const clock = coapClock();
      const { client, link } = served((_, response) => response.end());
      await ask(coapAgent(client, Agent));
      const sent = sinon.spy();
      link.traffic.subscribe(sent);
      clock.tick(10_000);
      expect(sent.callCount).to.equal(0);
    });

    it('lets both ends of one session ask and answer', async () => {
      const { client, server } = served((_, response) => response.end('gateway'));
      serveCoap(
        client,
        createServer((_, response) => response.end('device')),
      );
      const responses = await Promise.all([client, server].map((one) => ask(coapAgent(one, Agent))));
      expect(responses.map(({ payload }) => String(payload))).to.deep.equal(['gateway', 'device']);
    });

    it('ends an observation at both ends when the session closes', async () => {
      const responses = [];
      const { client } = served(keeping(responses));
      const stream = await ask(coapAgent(client, Agent), { observe: true });
      responses[0].write('second');
      client.close();
      const [read] = await Promise.all([stream.toArray(), once(responses[0], 'finish')]);
      expect(read.map(String)).to.deep.equal(['first', 'second']);
    });

    it('keeps an observation going when the session migrates', async () => {
      const link = simulatedLink();
      const nat = behindNat({ link });
      const options = { psk: PSK, connectionId: true };
      const responses = [];
      const servers = sessionsOf(link.server.pipe(dtlsServer(options)), (session) =>
        serveCoap(session, createServer(keeping(responses))),
      );
      const [client] = sessionsOf(nat.transport.pipe(dtlsClient(options)));
      const stream = await ask(coapAgent(client, Agent), { observe: true });
      nat.rebind(40_001);
      await firstValueFrom(client.ping());
      expect(servers[0].peer.address.port).to.equal(40_001);
      responses[0].write('second');
      expect((await stream.take(2).toArray()).map(String)).to.deep.equal(['first', 'second']);
    });

    it('still knows a duplicate after the session has migrated', async () => {
      const link = simulatedLink();
      const nat = behindNat({ link });
      const options = { psk: PSK, connectionId: true };
      const handler = sinon.spy((_, response) => response.end());
      sessionsOf(link.server.pipe(dtlsServer(options)), (one) => serveCoap(one, createServer(handler)));
      const raw = rawClient(sessionsOf(nat.transport.pipe(dtlsClient(options)))[0]);
      await raw.put(1, 0, true);
      await raw.put(1, 1, false);
      nat.rebind(40_001);
      expect(await raw.exchange(message(PUT, 2, 1)), 'a duplicate').to.have.length(1);
      expect(handler.callCount).to.equal(1);
    });

    it('observes again after retry() has made a new session', async () => {
      const link = simulatedLink();
      const servers = sessionsOf(link.server.pipe(dtlsServer({ psk: PSK })), (session) => {
        const number = servers.length;
        const server = createServer((_, response) => {
          response.write(`session ${number}`);
        });
        serveCoap(session, server);
      });
      let path;
      const read = firstValueFrom(
        link.client.pipe(
          map((one) => ({ ...one, datagrams: one.datagrams.pipe(takeUntil((path = new Subject()))) })),
          dtlsClient({ psk: PSK }),
          switchMap((session) => ask(coapAgent(session, Agent), { observe: true })),
          switchMap((stream) => stream),
          tap(() => setImmediate(() => path.next())),
          retry(),
          take(2),
          toArray(),
        ),
      );
      expect((await read).map(String)).to.deep.equal(['session 1', 'session 2']);
    });

    it('sends each request to the peer alone, whatever host, proxy or group it names', async () => {
      const { client } = served((request, response) => response.end(request.url));
      const plain = sinon.stub(dgram.Socket.prototype, 'send');
      onTeardown(() => plain.restore());
      const clock = coapClock();
      const agent = coapAgent(client, Agent);
      for (const params of [{ hostname: '::1' }, { proxyUri: 'coap://127.0.0.1/' }, { multicast: true }]) {
        expect(String((await ask(agent, { ...params, pathname: '/x' })).payload)).to.equal('/x');
      }
      client.close();
      await settled();
      expect([plain.callCount, clock.countTimers()]).to.deep.equal([0, 0]);
    });

    it('leaves no timer after a close, even for what is sent after it', async () => {
      const clock = coapClock();
      const responses = [];
      const { client } = served(keeping(responses));
      const agent = coapAgent(client, Agent);
      const cancelled = await ask(agent, { observe: true });
      await ask(agent, { observe: true });
      agent.request({}).end();
      cancelled.resume().close(true);
      await settled();
      responses[1].write('unacknowledged');
      expect(clock.countTimers()).to.be.above(0);
      client.close();
      await settled();
      responses[2].end(Buffer.alloc(3000));
      agent.request({}).end();
      expect(clock.countTimers()).to.equal(0);
    });
  });

  describe('serveCoap', () => {
    it('refuses a server that has served another session, open or closed', async () => {
      const { coap, client } = served(() => undefined);
      const reuse = () => serveCoap(dtlsPair().server, coap);
      expect(reuse).to.throw(DtlsError, /one for each session/);
      client.close();
      await settled();
      expect(reuse).to.throw(DtlsError, /one for each session/);
    });

    it('refuses a server that listens on plain UDP', async () => {
      const coap = createServer();
      await new Promise((resolve) => coap.listen(0, '127.0.0.1', resolve));
      onTeardown(() => coap.close());
      expect(() => serveCoap(dtlsPair().server, coap)).to.throw(DtlsError, /do not call listen/);
    });

    it('refuses a proxy, multicast, a server of another kind and a wrong option', () => {
      const { server } = dtlsPair();
      for (const options of [{ proxy: true }, { multicastAddress: '224.0.1.187' }]) {
        expect(() => serveCoap(server, createServer(options))).to.throw(DtlsError, /no proxy or multicast/);
      }
      expect(() => serveCoap(server, {})).to.throw(DtlsError, /coap package/);
      expect(() => serveCoap(server, createServer(), { maxBodySize: 0 })).to.throw(DtlsError, /maxBodySize/);
      expect(() => serveCoap(server, createServer(), { maxBody: 1 })).to.throw(DtlsError, /unknown/);
    });

    it('answers a duplicate from its cache', async () => {
      let count = 0;
      const raw = rawClient(served((_, response) => response.end(`reply ${++count}`)).client);
      const replies = [await raw.exchange(message(GET, 1, 1)), await raw.exchange(message(GET, 1, 1))];
      expect(replies.map(([reply]) => reply.subarray(-7).toString())).to.deep.equal(['reply 1', 'reply 1']);
    });

    it("gives a new identity at the same address none of the old one's replies or notifications", async () => {
      const link = simulatedLink();
      const observers = [];
      sessionsOf(link.server.pipe(dtlsServer({ psk: () => PSK.key })), (session) => {
        const server = createServer((request, response) => {
          if (request.headers.Observe === 0) observers.push(response);
          else response.end(`for ${session.peer.identity.text}`);
        });
        serveCoap(session, server);
      });
      const device = link.clientAt({ host: '198.51.100.9', port: 9 });
      let session;
      const connect = (identity) =>
        device.pipe(dtlsClient({ psk: { ...PSK, identity } })).subscribe((one) => (session = one));

      const first = connect('alice');
      const alice = rawClient(session);
      expect(String(await alice.exchange(message(GET, 1, 1)))).to.include('for alice');
      await alice.exchange(message(GET, 2, 2, OBSERVE));
      link.configure({ loss: 1 });
      first.unsubscribe();
      link.configure({ loss: 0 });

      const second = connect('bob');
      onTeardown(() => second.unsubscribe());
      const bob = rawClient(session);
      observers[0].write('for alice');
      const replies = await bob.exchange(message(GET, 1, 1));
      expect(replies.map((reply) => reply.subarray(7).toString())).to.deep.equal(['for bob']);
      expect(observers[0].writableFinished).to.equal(true);
    });

    it('closes the session when the server is closed', () => {
      const { coap, client } = served(() => undefined);
      coap.close();
      expect(client.isOpen).to.equal(false);
    });

    it('answers malformed bytes with a Reset or not at all, and serves on', async () => {
      const raw = rawClient(served((_, response) => response.end('fine')).client);
      expect(await raw.exchange(message(GET, 1, 1, [0xf0]))).to.deep.equal([Buffer.of(RST, 0, 0, 1)]);
      for (const noHeader of [[], [0xff], [0x80, GET, 0, 1]]) {
        expect(await raw.exchange(Buffer.from(noHeader))).to.deep.equal([]);
      }
      expect((await raw.exchange(message(GET, 2, 2))).map(codeOf)).to.deep.equal(['2.05']);
    });

    it('rejects a ping and a token of more than 8 bytes, and tells the handler nothing', async () => {
      const handler = sinon.spy();
      const raw = rawClient(served(handler).client);
      const observedBlock = [...OBSERVE, 0xd1, 27 - 6 - 13, 8, 0xff, ...Buffer.alloc(16)];
      for (const [tokenSize, code, rest] of [
        [0, 0, []],
        [9, GET, Buffer.alloc(9)],
        [14, GET, [0x04, 0x00, ...Buffer.alloc(0x400 + 269), ...observedBlock]],
      ]) {
        const drawn = (type) => raw.exchange(Buffer.from([type | tokenSize, code, 1, 2, ...rest]));
        expect(await drawn(CON)).to.deep.equal([Buffer.of(RST, 0, 1, 2)]);
        expect(await drawn(NON)).to.deep.equal([]);
      }
      expect(handler.callCount).to.equal(0);
    });

    for (const [cause, code, handler, rest] of [
      ['a missing block', '4.08', () => undefined, block1(5, false)],
      ['a reply that is too large', '5.00', (_, response) => overfill(response).write('value'), OBSERVE],
      ['an exception with a long message', '5.00', sinon.stub().throws(new Error('x'.repeat(2000))), []],
    ]) {
      it(`answers ${cause} inside the acknowledgement, if the request is confirmable`, async () => {
        coapClock();
        const raw = rawClient(served(handler).client);
        const [acknowledged] = await raw.exchange(message(GET, 7, 9, rest));
        const [separate] = await raw.exchange(message(GET, 8, 9, rest, NON));
        expect([...acknowledged.subarray(2, 7)]).to.deep.equal([0, 7, 0, 9, 0xff]);
        expect([acknowledged[0], separate[0]]).to.deep.equal([ACK | 2, NON | 2]);
        expect([acknowledged, separate].map(codeOf)).to.deep.equal([code, code]);
      });
    }

    for (const [name, type] of Object.entries({ confirmable: CON, 'non-confirmable': NON })) {
      it(`ends a ${name} observation at the Reset of one of its notifications, and no other`, async () => {
        const responses = [];
        const raw = rawClient(served(keeping(responses)).client);
        for (const id of [1, 2]) await raw.exchange(message(GET, id, id, OBSERVE, type));
        for (const value of ['second', 'third']) responses[1].write(value);
        await settled();
        const [notification] = raw.replies.splice(0);
        await raw.exchange(Buffer.of(RST, 0, ...notification.subarray(2, 4)));
        expect(responses.map((one) => one.writableEnded)).to.deep.equal([false, true]);
      });
    }

    it('ends an observation with 5.00 if the options of a notification are too large', async () => {
      const responses = [];
      const raw = rawClient(served(keeping(responses)).client);
      await raw.exchange(message(GET, 1, 1, OBSERVE));
      overfill(responses[0]).write('value');
      await once(responses[0], 'finish');
      expect(raw.replies.map(codeOf)).to.deep.equal(['5.00']);
    });

    it("answers 5.00 within the peer's record size limit, and stays open", async () => {
      const sides = { client: { recordSizeLimit: 64 } };
      const { client, server } = served(sinon.stub().throws(new Error('x'.repeat(200))), { sides });
      const replies = await rawClient(client).exchange(message(GET, 1, 1));
      expect([replies.map(codeOf), server.isOpen]).to.deep.equal([['5.00'], true]);
    });

    it('ends an observation that its token cancels or replaces', async () => {
      const responses = [];
      const raw = rawClient(served(keeping(responses)).client);
      await raw.exchange(message(GET, 1, 1, OBSERVE));
      await raw.exchange(message(GET, 2, 2, OBSERVE));
      await raw.exchange(message(GET, 3, 1, OBSERVE));
      await raw.exchange(message(GET, 4, 2, [0x61, 1]));
      expect(responses.slice(0, 3).map((one) => one.writableEnded)).to.deep.equal([true, true, false]);
    });
  });
});
