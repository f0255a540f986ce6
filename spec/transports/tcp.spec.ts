import { expect } from 'chai';
import { randomBytes } from 'node:crypto';
import dns from 'node:dns/promises';
import { once } from 'node:events';
import { syncBuiltinESMExports } from 'node:module';
import net from 'node:net';
import { buffer } from 'node:stream/consumers';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { firstValueFrom, lastValueFrom, map, ReplaySubject, skip, toArray } from 'rxjs';
import sinon from 'sinon';
import { DtlsError } from '../../lib/base/errors.js';
import { tcpConnect, tcpListen } from '../../transports/tcp.js';
import { script } from '../interop/support/script.js';
import { LOOPBACK } from '../interop/support/sockets.js';
import { onTeardown, tearDown } from '../interop/support/teardown.js';

/** More than the kernel's buffers hold. */
const LARGE = randomBytes(24 * 2 ** 20);

const errorOf = (source) => lastValueFrom(source).catch((error) => error);

const closeOf = (socket) => new Promise((resolve) => socket.once('close', resolve));

async function readAll({ datagrams }) {
  const pieces = datagrams.pipe(map(({ data }) => data));
  return Buffer.concat(await lastValueFrom(pieces.pipe(toArray())));
}

function open(transport) {
  const links = new ReplaySubject();
  const subscription = transport.subscribe(links);
  onTeardown(() => subscription.unsubscribe());
  return { subscription, link: (index = 0) => firstValueFrom(links.pipe(skip(index))) };
}

function listening(options = {}) {
  return new Promise((resolve) => {
    const onListening = (address) => resolve({ ...listener, address });
    const listener = open(tcpListen({ host: LOOPBACK, port: 0, ...options, onListening }));
  });
}

function owned(socket) {
  onTeardown(() => socket.destroy());
  return socket.on('error', () => undefined);
}

const plainClient = ({ port }) => owned(net.connect({ host: LOOPBACK, port, allowHalfOpen: true }));

async function plainServer() {
  const server = net.createServer({ allowHalfOpen: true }, owned).listen(0, LOOPBACK);
  onTeardown(() => server.close());
  await once(server, 'listening');
  const accepted = once(server, 'connection').then(([socket]) => socket);
  return { server, accepted, address: { host: LOOPBACK, port: server.address().port } };
}

/** Each gives our link, and a plain socket at its far end. */
const PAIRS = {
  async dialled(options = {}) {
    const { address, accepted } = await plainServer();
    const { link, subscription } = open(tcpConnect({ ...address, ...options }));
    return { link: await link(), peer: await accepted, subscription };
  },
  async accepted(options = {}) {
    const { address, link, subscription } = await listening(options);
    const peer = plainClient(address);
    await once(peer, 'connect');
    return { link: await link(), peer, subscription };
  },
};

/** What was sent over loopback before this has been polled for after it. */
async function roundTrip() {
  const { link, peer } = await PAIRS.dialled();
  peer.end();
  await readAll(link);
}

function stubbed(module, name) {
  const stub = sinon.stub(module, name);
  syncBuiltinESMExports();
  onTeardown(() => {
    stub.restore();
    syncBuiltinESMExports();
  });
  return stub;
}

describe('the TCP transport', () => {
  afterEach(tearDown);

  for (const [factory, name, values] of [
    [tcpConnect, 'host', [undefined, '', 7]],
    [tcpConnect, 'port', [undefined, 0, 65_536, '443']],
    [tcpConnect, 'connectTimeout', [0, 2 ** 31]],
    [tcpConnect, 'linger', [-1, '1']],
    [tcpConnect, 'onListening', [() => undefined]],
    [tcpListen, 'host', ['', null]],
    [tcpListen, 'port', [undefined, -1, 1.5]],
    [tcpListen, 'maxConnections', [0, 1.5]],
    [tcpListen, 'linger', [NaN]],
    [tcpListen, 'onListening', [true]],
  ]) {
    it(`${factory.name} throws at once for a wrong ${name}, and names it`, () => {
      for (const value of values) {
        expect(() => factory({ host: LOOPBACK, port: 443, [name]: value }), String(value))
          .to.throw(DtlsError, `"${name}"`)
          .with.property('code', 'invalid_option');
      }
    });
  }

  for (const [kind, pair] of Object.entries(PAIRS)) {
    describe(`a link that was ${kind}`, () => {
      it('is a reliable stream that knows both of its ends', async () => {
        const { link, peer } = await pair();
        expect(link.traits).to.eql({ reliable: true, framing: 'stream' });
        expect(link.local).to.eql({ host: LOOPBACK, port: peer.remotePort });
        expect(link.remote).to.eql({ host: LOOPBACK, port: peer.localPort });
        expect(link.hostname).to.equal(kind === 'dialled' ? LOOPBACK : undefined);
      });

      it('keeps what comes before its reader, and completes at the end of the stream', async () => {
        const { link, peer } = await pair();
        peer.end('early');
        await roundTrip();
        expect(String(await readAll(link))).to.equal('early');
      });

      it('errors on a reset', async () => {
        const { link, peer } = await pair();
        const failed = errorOf(link.datagrams);
        peer.resetAndDestroy();
        expect(await failed).to.include({ code: 'transport_failed' });
        expect((await failed).cause.code).to.equal('ECONNRESET');
      });

      it('counts what waits for a peer that does not read, and says when it has left', async () => {
        const { link, peer } = await pair();
        const emptied = firstValueFrom(link.flow.emptied.pipe(map(() => link.flow.queued)));
        link.send(LARGE, link.remote);
        await roundTrip();
        expect(link.flow.queued).to.be.within(1, LARGE.length);
        peer.resume();
        expect(await emptied).to.equal(0);
      });

      it('makes the peer wait while it is paused', async () => {
        const { link, peer } = await pair();
        const onData = sinon.spy();
        link.datagrams.subscribe(onData);
        const all = readAll(link);
        link.flow.pause();
        peer.end(LARGE);
        await roundTrip();
        expect(onData.callCount).to.equal(0);
        expect(peer.writableLength).to.be.above(0);
        link.flow.resume();
        expect((await all).equals(LARGE)).to.equal(true);
      });

      for (const [how, leave] of [
        ['its reader leaves', (reader) => reader.unsubscribe()],
        ['the transport is unsubscribed', (_reader, transport) => transport.unsubscribe()],
      ]) {
        it(`delivers all that was sent to a peer that keeps talking, when ${how}`, async () => {
          const { link, peer, subscription } = await pair();
          const reader = link.datagrams.subscribe();
          link.flow.pause();
          link.send(LARGE, link.remote);
          leave(reader, subscription);
          link.send(Buffer.from('too late'), link.remote);
          await new Promise((resolve) => peer.write(LARGE, resolve));
          expect((await buffer(peer)).equals(LARGE)).to.equal(true);
          expect(reader.closed).to.equal(true);
        });
      }

      it("delivers what was sent after the peer's FIN has come", async () => {
        const { link, peer } = await pair();
        link.send(LARGE, link.remote);
        peer.end();
        await readAll(link);
        expect((await buffer(peer)).equals(LARGE)).to.equal(true);
      });

      it('waits for a late reader with a linger of Infinity', async () => {
        const { link, peer, subscription } = await pair({ linger: Infinity });
        link.send(LARGE, link.remote);
        subscription.unsubscribe();
        await sleep(50);
        expect((await buffer(peer)).equals(LARGE)).to.equal(true);
      });

      for (const linger of [0, 30]) {
        it(`gives up on a peer that talks and never reads, after a linger of ${linger}`, async () => {
          const { link, peer, subscription } = await pair({ linger });
          link.send(LARGE, link.remote);
          subscription.unsubscribe();
          const chatter = setInterval(() => peer.write('x'), 2);
          onTeardown(() => clearInterval(chatter));
          expect(await closeOf(peer), 'reset').to.equal(true);
        });
      }
    });
  }

  describe('a link', () => {
    for (const [what, end, signal] of [
      ['the end of the stream', (peer) => peer.end(), 'complete'],
      ['a reset', (peer) => peer.resetAndDestroy(), 'error'],
    ]) {
      it(`holds ${what} back while it is paused`, async () => {
        const { link, peer } = await PAIRS.accepted();
        const observer = { complete: sinon.spy(), error: sinon.spy() };
        link.datagrams.subscribe(observer);
        await nextTurn();
        link.flow.pause();
        end(peer);
        await roundTrip();
        expect(observer[signal].callCount).to.equal(0);
        link.flow.resume();
        await errorOf(link.datagrams);
        expect(observer[signal].callCount).to.equal(1);
      });
    }

    it('empties on a reset while it is paused, so that no sender waits for ever', async () => {
      const { link, peer } = await PAIRS.accepted();
      const failed = errorOf(link.datagrams);
      link.flow.pause();
      link.send(LARGE, link.remote);
      peer.resetAndDestroy();
      await firstValueFrom(link.flow.emptied);
      link.flow.resume();
      expect(await failed).to.include({ code: 'transport_failed' });
    });

    it('keeps many small sends in order', async () => {
      const { link, peer, subscription } = await PAIRS.dialled();
      const sent = LARGE.subarray(0, 300_000);
      for (let start = 0; start < sent.length; start += 30) link.send(sent.subarray(start, start + 30));
      subscription.unsubscribe();
      expect((await buffer(peer)).equals(sent)).to.equal(true);
    });

    it('lets the event loop turn before it asks for more', async () => {
      const { link } = await PAIRS.dialled();
      const turned = sinon.spy();
      setImmediate(turned);
      link.send(Buffer.from('x'), link.remote);
      await firstValueFrom(link.flow.emptied);
      expect(turned.callCount).to.equal(1);
    });

    for (const [outcome, isHurried, pause] of [
      ['by default delivers all to a peer that pauses for a minute', false, 62_000],
      ['gives up after 5 s when it is hurried', true, 5_000],
    ]) {
      it(outcome, async () => {
        const clock = sinon.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
        onTeardown(() => clock.restore());
        const { link, peer, subscription } = await PAIRS.dialled();
        link.send(LARGE, link.remote);
        if (isHurried) link.flow.hurry();
        subscription.unsubscribe();
        clock.tick(pause);
        expect((await buffer(peer)).equals(LARGE)).to.equal(!isHurried);
      });
    }

    it('outlasts linger for as long as the peer keeps reading', async () => {
      const clock = sinon.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
      onTeardown(() => clock.restore());
      const { link, peer, subscription } = await PAIRS.dialled({ linger: 1_000 });
      link.send(LARGE, link.remote);
      subscription.unsubscribe();
      let received = 0;
      for await (const { length } of peer) {
        received += length;
        clock.tick(length / 10_000);
      }
      expect(received).to.equal(LARGE.length);
    });
  });

  describe('tcpConnect', () => {
    it('errors when the connection is refused', async () => {
      const { server, address } = await plainServer();
      await once(server.close(), 'close');
      const error = await errorOf(tcpConnect(address));
      expect(error.code).to.equal('transport_failed');
      expect(error.message)
        .to.include(`Cannot reach ${LOOPBACK}:${address.port}`)
        .and.include('ECONNREFUSED');
    });

    it("tries a name's addresses in turn, and keeps the name", async () => {
      const { address } = await plainServer();
      stubbed(dns, 'lookup').resolves(['127.0.0.2', LOOPBACK].map((ip) => ({ address: ip, family: 4 })));
      const link = await open(tcpConnect({ host: 'gateway.test', port: address.port })).link();
      expect(link).to.deep.include({ hostname: 'gateway.test', remote: address });
    });

    it('gives up on an address that does not answer', async () => {
      const silent = new net.Socket();
      stubbed(net, 'connect').returns(silent);
      const error = await errorOf(tcpConnect({ host: LOOPBACK, port: 443, connectTimeout: 5 }));
      expect(error.message).to.include('no answer in 5 ms');
      expect(silent.destroyed).to.equal(true);
    });

    it('waits on with a connectTimeout of Infinity', async () => {
      stubbed(net, 'connect').returns(new net.Socket());
      const { subscription } = open(tcpConnect({ host: LOOPBACK, port: 443, connectTimeout: Infinity }));
      await sleep(20);
      expect(subscription.closed).to.equal(false);
    });

    it('leaves no socket and no timer when it is unsubscribed while connecting', async () => {
      const { address } = await plainServer();
      const connect = stubbed(net, 'connect').callThrough();
      const timers = () => process.getActiveResourcesInfo().filter((name) => name === 'Timeout').length;
      const before = timers();
      tcpConnect(address).subscribe().unsubscribe();
      expect(connect.firstCall.returnValue.destroyed).to.equal(true);
      expect(timers()).to.equal(before);
    });

    it('keeps its process alive until all is delivered, and no longer', async () => {
      const { address, accepted } = await plainServer();
      const program = script(new URL('tcp-quitter.ts', import.meta.url), [address.port, LARGE.length]);
      expect((await buffer(await accepted)).length).to.equal(LARGE.length);
      expect(await program.exited(), program.output).to.equal(0);
    });
  });

  describe('tcpListen', () => {
    it('errors when its port is taken', async () => {
      const error = await errorOf(tcpListen((await plainServer()).address));
      expect(error.code).to.equal('transport_failed');
      expect(error.message).to.include('Cannot listen on').and.include('EADDRINUSE');
    });

    it('errors with what onListening throws', async () => {
      const onListening = sinon.stub().throws(new Error('mine'));
      expect((await errorOf(tcpListen({ host: LOOPBACK, port: 0, onListening }))).message).to.equal('mine');
    });

    it('spells an IPv4 peer of a dual-stack socket plainly', async () => {
      const { address, link } = await listening({ host: `::ffff:${LOOPBACK}` });
      plainClient(address);
      expect((await link()).remote.host).to.equal(LOOPBACK);
    });

    it('goes on after a peer resets', async () => {
      const { address, link } = await listening();
      const rude = plainClient(address);
      const failed = errorOf((await link(0)).datagrams);
      rude.resetAndDestroy();
      await failed;
      plainClient(address).end('next');
      expect(String(await readAll(await link(1)))).to.equal('next');
    });

    it('turns away connections beyond its cap, until one has closed', async () => {
      const { address, link } = await listening({ maxConnections: 1 });
      const first = plainClient(address);
      await link(0);
      await once(plainClient(address).resume(), 'end');
      await Promise.all([closeOf(first.end().resume()), readAll(await link(0))]);
      await roundTrip();
      plainClient(address).end('third');
      expect(String(await readAll(await link(1)))).to.equal('third');
    });

    it('frees its port when it is unsubscribed, even while binding', async () => {
      const { address, subscription } = await listening();
      subscription.unsubscribe();
      const onListening = sinon.spy();
      open(tcpListen({ ...address, onListening })).subscription.unsubscribe();
      await nextTurn();
      expect((await listening(address)).address).to.eql(address);
      expect(onListening.callCount).to.equal(0);
    });
  });
});
