import { expect } from 'chai';
import { Socket } from 'node:dgram';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { firstValueFrom, fromEvent, map, Subscription, take, toArray } from 'rxjs';
import sinon from 'sinon';
import { dtlsClient, DtlsError, dtlsServer, messages, sendTo } from '../../index.js';
import { udpConnect, udpListen } from '../../transports/udp.js';
import { loadLibc } from '../../transports/udp/libc.js';
import { LiveEndpoint } from '../interop/support/ours.js';
import { boundSocket, LOOPBACK } from '../interop/support/sockets.js';
import { onTeardown, tearDown } from '../interop/support/teardown.js';
import { PSK } from '../support/world.js';

function listen(host = LOOPBACK) {
  return new Promise((resolve, reject) => {
    const subscription = new Subscription();
    const next = (link) => resolve({ link, subscription });
    subscription.add(udpListen({ host, port: 0, batch: true }).subscribe({ next, error: reject }));
    onTeardown(() => subscription.unsubscribe());
  });
}

async function peerAt(host = LOOPBACK) {
  const socket = await boundSocket(host);
  return {
    address: { host, port: socket.address().port },
    receives: (count) =>
      firstValueFrom(
        fromEvent(socket, 'message').pipe(
          map(([data]) => data),
          take(count),
          toArray(),
        ),
      ),
  };
}

const numbered = (count, size = 10) => Array.from({ length: count }, (_, index) => Buffer.alloc(size, index));

describe('udpListen with batch', () => {
  afterEach(() => {
    sinon.restore();
    return tearDown();
  });

  it('is refused at once unless it is a boolean', () => {
    expect(() => udpListen({ port: 0, batch: 1 })).to.throw(DtlsError, 'batch');
  });

  it('errors with the reason on a system other than Linux', async () => {
    sinon.stub(process, 'platform').value('darwin');
    const error = await listen().catch((error) => error);
    expect(error.code).to.equal('transport_failed');
    expect(error.message).to.match(/Cannot batch sends: .*Linux only/);
  });

  describe('on Linux', () => {
    before(function () {
      if (process.platform !== 'linux') this.skip();
    });

    it("sends a turn's datagrams to their several peers in one call", async () => {
      const { link } = await listen();
      const peers = [await peerAt(), await peerAt('127.201.10.255')];
      const calls = sinon.spy(loadLibc(Error), 'sendMany');
      const alone = sinon.spy(Socket.prototype, 'send');
      const sent = numbered(6);
      sent.forEach((data, index) => link.send(data, peers[index % 2].address));

      const received = await Promise.all(peers.map((peer) => peer.receives(3)));
      expect(received).to.deep.equal([0, 1].map((peer) => sent.filter((_, index) => index % 2 === peer)));
      expect(calls.returnValues).to.deep.equal([6]);
      // The spy hears every socket of the process.
      expect(alone.args.filter(([data]) => sent.includes(data))).to.be.empty;
    });

    for (const [title, sent, batches] of [
      ['datagrams', numbered(70), [64, 6]],
      ['bytes', numbered(3, 44_000), [2, 1]],
    ]) {
      it(`starts another batch when one has no room for more ${title}`, async () => {
        const { link } = await listen();
        const peer = await peerAt();
        const calls = sinon.spy(loadLibc(Error), 'sendMany');
        for (const data of sent) link.send(data, peer.address);
        expect(await peer.receives(sent.length)).to.deep.equal(sent);
        expect(calls.returnValues).to.deep.equal(batches);
      });
    }

    it('reaches IPv4 and IPv6 peers from a dual-stack socket', async () => {
      const { link } = await listen('::');
      const peers = [await peerAt(), await peerAt('::1')];
      const calls = sinon.spy(loadLibc(Error), 'sendMany');
      const sent = numbered(2);
      sent.forEach((data, index) => link.send(data, peers[index].address));
      expect((await Promise.all(peers.map((peer) => peer.receives(1)))).flat()).to.deep.equal(sent);
      expect(calls.returnValues).to.deep.equal([2]);
    });

    for (const [title, data, port, code] of [
      ['to port 0, which a forged sender can claim', Buffer.of(1), 0, 'ERR_SOCKET_BAD_PORT'],
      ['too large for UDP', Buffer.alloc(65_520), undefined, 'EMSGSIZE'],
    ]) {
      it(`reports a datagram ${title} as a fault, and sends those around it`, async () => {
        const { link } = await listen();
        const peer = await peerAt();
        const fault = firstValueFrom(link.faults);
        const sent = numbered(2);
        link.send(sent[0], peer.address);
        link.send(data, { ...peer.address, port: port ?? peer.address.port });
        link.send(sent[1], peer.address);
        expect(await peer.receives(2)).to.deep.equal(sent);
        expect((await fault).code).to.equal(code);
      });
    }

    it('leaves a batch to Node while datagrams wait there for room', async () => {
      const { link } = await listen();
      const peer = await peerAt();
      const calls = sinon.spy(loadLibc(Error), 'sendMany');
      sinon.stub(Socket.prototype, 'getSendQueueCount').returns(1);
      const sent = numbered(2);
      for (const data of sent) link.send(data, peer.address);
      expect(await peer.receives(2)).to.deep.equal(sent);
      expect(calls.callCount).to.equal(0);
    });

    it('sends what it holds before the socket closes, and nothing after', async () => {
      const { link, subscription } = await listen();
      const peer = await peerAt();
      const calls = sinon.spy(loadLibc(Error), 'sendMany');
      const received = peer.receives(1);
      link.send(Buffer.of(1), peer.address);
      subscription.unsubscribe();
      expect(calls.callCount).to.equal(1);
      link.send(Buffer.of(2), peer.address);
      await nextTurn();
      expect(await received).to.deep.equal([Buffer.of(1)]);
      expect(calls.callCount).to.equal(1);
    });

    it('carries a session', async () => {
      const echo = (session) => session.pipe(messages(), sendTo(session)).subscribe();
      const options = { psk: PSK };
      const server = new LiveEndpoint(
        udpListen({ host: LOOPBACK, port: 0, batch: true }),
        dtlsServer,
        options,
        echo,
      );
      const { port } = await server.bound();
      const client = new LiveEndpoint(udpConnect({ host: LOOPBACK, port }), dtlsClient, options);
      const session = await client.established();
      const echoed = firstValueFrom(session.pipe(messages()));
      session.send('hello');
      expect(Buffer.from(await echoed).toString()).to.equal('hello');
    });
  });
});
