import { expect } from 'chai';
import { Socket } from 'node:dgram';
import { constants } from 'node:os';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { firstValueFrom } from 'rxjs';
import sinon from 'sinon';
import { dtlsClient, DtlsError, dtlsServer, messages, sendTo } from '../../index.js';
import { udpConnect, udpListen } from '../../transports/udp.js';
import { loadLibc } from '../../transports/udp/libc.js';
import { LiveEndpoint } from '../interop/support/ours.js';
import { LOOPBACK } from '../interop/support/sockets.js';
import { tearDown } from '../interop/support/teardown.js';
import { PSK } from '../support/world.js';
import { listen as listenWith, numbered, peerAt } from './udp-support.js';

const listen = (host = LOOPBACK) => listenWith({ host, batch: true });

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

    it('lets nothing overtake the datagrams that wait for room', async () => {
      const { link } = await listen();
      const peer = await peerAt();
      const calls = sinon.stub(loadLibc(Error), 'sendMany').callThrough();
      calls.onFirstCall().returns(-constants.errno.EAGAIN);
      const sent = numbered(70);
      for (const data of sent) link.send(data, peer.address);
      expect(await peer.receives(70)).to.deep.equal(sent);
      expect(calls.returnValues.slice(1)).to.deep.equal([64, 6]);
    });

    it('sends what it holds before the socket closes, and nothing after', async () => {
      const { link, close } = await listen();
      const peer = await peerAt();
      const calls = sinon.spy(loadLibc(Error), 'sendMany');
      const received = peer.receives(1);
      link.send(Buffer.of(1), peer.address);
      close();
      expect(calls.callCount).to.equal(1);
      link.send(Buffer.of(2), peer.address);
      await nextTurn();
      expect(await received).to.deep.equal([Buffer.of(1)]);
      expect(calls.callCount).to.equal(1);
    });

    it('gathers off the tuned path too', async () => {
      const { link } = await listenWith({ batch: true, tuned: false });
      const peer = await peerAt();
      const calls = sinon.spy(loadLibc(Error), 'sendMany');
      for (const data of numbered(3)) link.send(data, peer.address);
      expect(await peer.receives(3)).to.deep.equal(numbered(3));
      expect(calls.returnValues).to.deep.equal([3]);
      expect(link.tuned).to.equal(false);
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
