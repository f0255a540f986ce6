import { expect } from 'chai';
import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { Socket } from 'node:dgram';
import { firstValueFrom } from 'rxjs';
import sinon from 'sinon';
import { script } from '../interop/support/script.js';
import { boundSocket, LOOPBACK } from '../interop/support/sockets.js';
import { tearDown } from '../interop/support/teardown.js';
import { requireNamespaces, routedPath } from '../support/namespaces.js';
import { echo, first, listen, numbered, peerAt, requireTunedPlatform } from './udp-support.js';

const ANSWERER = new URL('udp-answerer.ts', import.meta.url);
const SENDER = new URL('udp-sender.ts', import.meta.url);

for (const tuned of [true, false]) {
  describe(`a listener ${tuned ? 'on' : 'off'} the tuned path`, () => {
    if (tuned) before(requireTunedPlatform);
    afterEach(() => {
      sinon.restore();
      return tearDown();
    });

    for (const [host, peerHost] of [
      [LOOPBACK, '127.201.10.255'],
      ['::1', '::1'],
      ['0.0.0.0', LOOPBACK],
      ['::', '127.0.0.3'],
      ['::', '::1'],
    ]) {
      it(`on ${host} echoes every size whole to ${peerHost}, whose address is a plain object`, async () => {
        const { link } = await listen({ host, tuned });
        const peer = await peerAt(peerHost);
        const to = { host: peerHost === '::1' ? '::1' : LOOPBACK, port: link.local.port };
        const sent = [0, 1, 65_507, 0, 2048, 2049, 1200].map((size) => randomBytes(size));
        const [arrived, echoed] = [first(sent.length, link.datagrams), peer.receives(sent.length)];
        echo(link);
        peer.send(sent, to);

        expect(link.tuned).to.equal(tuned);
        assert.deepEqual(await echoed, sent);
        const datagrams = await arrived;
        assert.deepEqual(
          datagrams,
          sent.map((data) => ({ data, from: peer.address })),
        );
        expect(Reflect.ownKeys(datagrams[0].from)).to.deep.equal(['host', 'port']);
      });
    }

    it('never changes the bytes that it has emitted, and keeps their order', async () => {
      const { link } = await listen({ tuned });
      const peer = await peerAt();
      const sent = numbered(100, 300);
      const arrived = first(sent.length, link.datagrams);
      peer.send(sent, link.local);
      expect((await arrived).map(({ data }) => data)).to.deep.equal(sent);
    });

    it('lets a reader that awaits see each datagram of a burst', async () => {
      const { link } = await listen({ tuned });
      const sent = numbered(40);
      (await peerAt()).send(sent, link.local);
      for (const data of sent) expect((await firstValueFrom(link.datagrams)).data).to.deep.equal(data);
    });

    it('sends the bytes that a buffer held when it was sent', async () => {
      const { link } = await listen({ tuned });
      const peer = await peerAt();
      const reused = Buffer.alloc(10);
      link.datagrams.subscribe(({ data, from }) => link.send(reused.fill(data), from));
      peer.send(numbered(3), link.local);
      expect(await peer.receives(3)).to.deep.equal(numbered(3));
    });

    it('reports an answer that fails as Node does, and sends those around it', async () => {
      const { link } = await listen({ tuned });
      const peer = await peerAt();
      const { port } = peer.address;
      const faults = first(3, link.faults);
      link.datagrams.subscribe(({ data, from }) => {
        link.send(data, from);
        link.send(Buffer.alloc(65_508), from);
        link.send(Buffer.alloc(200_000), from);
        link.send(data, { host: '::1', port });
        link.send(data, from);
      });
      peer.send(numbered(1), link.local);
      expect(await peer.receives(2)).to.have.length(2);
      const [tooLarge, ...others] = await faults;
      expect(tooLarge).to.include({ code: 'EMSGSIZE', syscall: 'send', address: LOOPBACK, port });
      expect(tooLarge.message).to.equal(`send EMSGSIZE ${LOOPBACK}:${port}`);
      expect(others.map(({ code }) => code)).to.deep.equal(['EMSGSIZE', 'EINVAL']);
    });

    it('throws for a port that cannot be sent to', async () => {
      const { link } = await listen({ tuned });
      for (const port of [0, 65_536, 1.5]) {
        expect(() => link.send(Buffer.of(1), { host: LOOPBACK, port }))
          .to.throw(RangeError)
          .with.property('code', 'ERR_SOCKET_BAD_PORT');
      }
    });

    it('when closed in the middle of a burst, sends its answers, reads no more and frees the port', async () => {
      const { link, close } = await listen({ tuned });
      const peer = await peerAt();
      const seen = sinon.spy(({ data }) => data[0] === 1 && close());
      echo(link);
      link.datagrams.subscribe(seen);
      peer.send(numbered(5), link.local);
      expect(await peer.receives(2)).to.deep.equal(numbered(2));
      expect(seen.callCount).to.equal(2);
      await boundSocket(LOOPBACK, link.local.port);
    });

    it('leaves turns to other work under a flood', async () => {
      const [{ link }, other] = [await listen({ tuned }), await listen({ tuned })];
      const peer = await peerAt();
      let count = 0;
      // Each datagram sends itself again, so the socket is never empty.
      link.datagrams.subscribe(({ data }) => ++count < 20_000 && link.send(data, link.local));
      for (const data of numbered(100)) link.send(data, link.local);
      await firstValueFrom(link.datagrams);
      await new Promise(setImmediate);
      expect(count).to.be.at.most(256);
      peer.send(numbered(1), other.link.local);
      await firstValueFrom(other.link.datagrams);
      expect(count).to.be.at.most(3 * 256);
    });

    describe('has a receive buffer', () => {
      /** As on Linux, a socket has `initial` until it asks for a size, which is capped and then doubled. */
      async function bufferOn(initial, cap, options = {}) {
        const sizes = new Map();
        const address = sinon.spy(Socket.prototype, 'address');
        sinon.stub(Socket.prototype, 'getRecvBufferSize').callsFake(function () {
          return sizes.get(this) ?? initial;
        });
        sinon.stub(Socket.prototype, 'setRecvBufferSize').callsFake(function (size) {
          sizes.set(this, 2 * Math.min(size, cap));
        });
        await listen({ tuned, ...options });
        return address.firstCall.thisValue.getRecvBufferSize();
      }

      it('of 4 MiB', async () => expect(await bufferOn(200_000, Infinity)).to.equal(2 ** 23));
      it('of what the system allows', async () => expect(await bufferOn(200_000, 200_000)).to.equal(400_000));
      it('that is never lowered', async () => expect(await bufferOn(2 ** 24, Infinity)).to.equal(2 ** 24));
      it('that a low cap does not lower', async () =>
        expect(await bufferOn(2 ** 20, 1000)).to.equal(2 ** 20));

      it('that is left alone if it was given', async () => {
        expect(await bufferOn(200_000, Infinity, { receiveBuffer: 100_000 })).to.equal(200_000);
      });

      it('larger than that of a plain socket', async () => {
        const plain = await boundSocket();
        const address = sinon.spy(Socket.prototype, 'address');
        await listen({ tuned });
        expect(address.firstCall.thisValue.getRecvBufferSize()).to.be.above(plain.getRecvBufferSize());
      });
    });

    describe('in a program of its own', () => {
      async function answers(count, ending, thread, options = {}) {
        const program = script(ANSWERER, [ending, JSON.stringify({ tuned, ...options }), thread]);
        const [, port, isTuned] = await program.prints(/port (\d+), tuned (\w+)\./);
        expect(isTuned).to.equal(String(tuned));
        const peer = await peerAt();
        peer.send(numbered(ending === 'terminate' ? 2 : 4, 1), { host: LOOPBACK, port: Number(port) });
        return { program, port: Number(port), bytes: (await peer.receives(count)).map(([byte]) => byte) };
      }

      for (const [ending, expected, status] of [
        ['exit', [0, 1, 9], 0],
        ['throw', [0, 1, 9], 1],
        ['unsubscribe', [0, 1], 0],
      ]) {
        it(`sends its answers before it ends by ${ending}`, async () => {
          const { program, bytes } = await answers(expected.length, ending, 'main');
          expect(bytes).to.deep.equal(expected);
          expect(await program.exited()).to.equal(status);
        });
      }

      it('does so with batch too', async function () {
        requireTunedPlatform.call(this);
        expect((await answers(3, 'exit', 'main', { batch: true })).bytes).to.deep.equal([0, 1, 9]);
      });

      it('reads on after an uncaught exception that the program handles', async () => {
        expect((await answers(4, 'survive', 'main')).bytes).to.deep.equal([0, 1, 2, 3]);
      });

      for (const ending of ['exit', 'throw', 'unsubscribe', 'terminate']) {
        it(`answers in a worker, and frees the port when that ends by ${ending}`, async () => {
          const { program, port, bytes } = await answers(2, ending, 'worker');
          expect(bytes).to.deep.equal([0, 1]);
          await program.prints('worker ended.');
          await boundSocket(LOOPBACK, port);
          program.endInput();
          expect(await program.exited(), program.output).to.equal(0);
        });
      }
    });

    describe('behind a slow interface', () => {
      before(requireNamespaces);

      it('delivers in order what the kernel had no room for, even after it is closed', async () => {
        const path = await routedPath();
        const server = path.server.node(SENDER, ['listen', '::'], { RXJS_DTLS_TUNED: tuned ? '1' : '0' });
        const client = path.client.node(SENDER, ['connect', path.server.ipv4]);
        await Promise.all([server.prints('open'), client.prints('open')]);
        client.write('[["send", 1]]\n');
        await server.prints('got 1.');
        await path.server.shell('tc qdisc add dev eth0 root tbf rate 8mbit burst 2k limit 1m');
        const sizes = Array.from({ length: 300 }, (_, index) => 1000 + index);
        server.write(`${JSON.stringify([...sizes.map((size) => ['send', size]), ['close']])}\n`);
        server.endInput();
        await client.prints('got 1299.');
        expect(client.output.match(/\d+/g).map(Number)).to.deep.equal(sizes);
        expect(await server.exited()).to.equal(0);
      });
    });
  });
}
