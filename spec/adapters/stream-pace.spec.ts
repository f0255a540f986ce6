import { expect } from 'chai';
import { randomBytes } from 'node:crypto';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { firstValueFrom, Observable, Subject, switchMap } from 'rxjs';
import sinon from 'sinon';
import { toDuplex } from '../../adapters/stream.js';
import { dtlsClient, DtlsError, dtlsServer, messages, sendTo } from '../../index.js';
import { udpConnect, udpListen } from '../../transports/udp.js';
import { webSocketConnect, webSocketTunnel } from '../../transports/websocket.js';
import { LOOPBACK } from '../interop/support/sockets.js';
import { onTeardown, tearDown } from '../interop/support/teardown.js';
import { PSK } from '../support/world.js';
import { dtlsPair, errorOf, sessionsOf, settled, tlsPair } from './support.js';

const MIB = 2 ** 20;

/** Gives a client's session, and the server's, over UDP on loopback. `reach` makes a transport to an address. */
async function overUdp(reach = udpConnect) {
  const bound = new Subject();
  const listening = udpListen({ host: LOOPBACK, port: 0, onListening: (address) => bound.next(address) });
  const first = (sessions) => new Promise((resolve) => sessionsOf(sessions, resolve));
  return Promise.all([
    first(bound.pipe(switchMap(reach), dtlsClient({ psk: PSK }))),
    first(listening.pipe(dtlsServer({ psk: PSK }))),
  ]);
}

/** The tunnel outlasts its client, so that it passes on the close. */
const throughTunnel = (limits) => (to) =>
  new Observable((subscriber) => {
    const tunnel = webSocketTunnel({ host: LOOPBACK, port: 0, to, limits }).subscribe(({ type, address }) => {
      if (type === 'listening') {
        webSocketConnect({ url: `ws://${LOOPBACK}:${address.port}` }).subscribe(subscriber);
      }
    });
    onTeardown(() => tunnel.unsubscribe());
  });

describe('sending more than a lossy link takes at once', () => {
  afterEach(tearDown);

  for (const [title, count, size, options, reach] of [
    ['a megabyte in one write', 1, MIB, {}],
    ['a thousand small messages', 1000, 20, { objectMode: true }],
    ['half a megabyte through a tunnel', 8, 65_536, {}, throughTunnel()],
  ]) {
    it(`a Duplex delivers ${title} whole`, async () => {
      const [client, server] = await overUdp(reach);
      const chunks = Array.from({ length: count }, () => randomBytes(size));
      const [read] = await Promise.all([
        buffer(toDuplex(server)),
        pipeline(Readable.from(chunks), toDuplex(client, options)),
      ]);
      expect(read.length).to.equal(count * size);
      expect(read.equals(Buffer.concat(chunks))).to.equal(true);
    });
  }

  describe("past a tunnel's rate limit", () => {
    function* endless() {
      for (;;) yield 'reading';
    }

    it('sendTo errors with errorOnClose, and names the cause', async () => {
      const [client] = await overUdp(throughTunnel({ frameRate: 100 }));
      const sending = sendTo(client, endless(), { errorOnClose: true });
      const error = await firstValueFrom(sending).catch((error) => error);
      expect(error.code).to.equal('session_closed');
      expect(error.message).to.include('status 1008');
    });

    it('sendTo completes without it', async () => {
      const [client] = await overUdp(throughTunnel({ frameRate: 100 }));
      await sendTo(client, endless()).forEach(expect.fail);
      expect(client.isOpen).to.equal(false);
    });
  });
});

describe("a Duplex's rate", () => {
  let clock;
  beforeEach(() => {
    clock = sinon.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
    onTeardown(() => clock.restore());
  });
  afterEach(tearDown);

  function sizesAt(session) {
    const sizes = [];
    session.pipe(messages()).subscribe(({ length }) => sizes.push(length));
    return sizes;
  }

  const sum = (sizes) => sizes.reduce((total, size) => total + size, 0);

  for (const [options, rate] of [
    [{}, MIB],
    [{ rate: 50_000 }, 50_000],
  ]) {
    it(`is ${rate} bytes a second with ${JSON.stringify(options)}, and idle time earns no burst`, () => {
      const { client, server } = dtlsPair();
      const sizes = sizesAt(server);
      const duplex = toDuplex(client, options).on('error', () => undefined);
      clock.tick(5000);
      duplex.write(Buffer.alloc(2 * MIB));
      expect(sum(sizes)).to.be.within(1, rate / 100 + client.maxMessageSize);
      clock.tick(1000);
      expect(sum(sizes)).to.be.within(0.98 * rate, 1.04 * rate);
    });
  }

  for (const [title, pair, options] of [
    ['a reliable link', tlsPair, {}],
    ['Infinity', dtlsPair, { rate: Infinity }],
  ]) {
    it(`holds nothing back with ${title}`, async () => {
      const { client, server } = pair();
      const sizes = sizesAt(server);
      toDuplex(client, options).write(Buffer.alloc(50_000));
      await settled();
      expect(sum(sizes)).to.equal(50_000);
    });
  }

  it('fails a write that still waits when the session closes, and leaves no timer', async () => {
    const { client, server } = dtlsPair({ client: { heartbeat: false }, server: { heartbeat: false } });
    const duplex = toDuplex(client, { rate: 1 });
    duplex.write(Buffer.alloc(50_000));
    server.close();
    expect((await errorOf(duplex)).code).to.equal('session_closed');
    expect(clock.countTimers()).to.equal(0);
  });

  it('must be a number from 1', () => {
    const { client } = dtlsPair();
    for (const rate of [0, -1, NaN, '1000', null]) {
      expect(() => toDuplex(client, { rate })).to.throw(DtlsError, '"rate"');
    }
  });
});
