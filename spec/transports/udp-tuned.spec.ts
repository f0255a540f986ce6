import { expect } from 'chai';
import { Socket } from 'node:dgram';
import { readdirSync } from 'node:fs';
import { constants } from 'node:os';
import { firstValueFrom } from 'rxjs';
import sinon from 'sinon';
import { DtlsError } from '../../index.js';
import { tuning, udpListen } from '../../transports/udp.js';
import { CONTROL_SIZE, loadLibc, NAME_SIZE } from '../../transports/udp/libc.js';
import { selfTest } from '../../transports/udp/self-test.js';
import { readHost, readPort, writeAddress } from '../../transports/udp/sockaddr.js';
import { tearDown } from '../interop/support/teardown.js';
import { echo, listen, numbered, peerAt, requireTunedPlatform } from './udp-support.js';

const libc = () => loadLibc(Error);

describe('the tuned path of sockets', () => {
  before(requireTunedPlatform);
  before(() => expect(tuning()).to.deep.equal({ isOn: true }));
  afterEach(() => {
    sinon.restore();
    return tearDown();
  });

  describe('system calls', () => {
    async function callsFor(count, options = {}) {
      const { link } = await listen(options);
      const peer = await peerAt();
      const [reads, sends] = ['receiveMany', 'sendMany'].map((name) => sinon.spy(libc(), name));
      echo(link);
      peer.send(numbered(count), link.local);
      expect(await peer.receives(count)).to.deep.equal(numbered(count));
      return { reads: reads.returnValues, sends: sends.returnValues };
    }

    it('are one read and one send for a lone datagram', async () => {
      expect(await callsFor(1)).to.deep.equal({ reads: [1], sends: [1] });
    });

    it('are one read and one send for each batch', async () => {
      expect(await callsFor(40)).to.deep.equal({ reads: [32, 8], sends: [32, 8] });
    });

    it('are one send for each datagram with batch: false', async () => {
      expect(await callsFor(3, { batch: false })).to.deep.equal({ reads: [3], sends: [1, 1, 1] });
    });

    it('are not made with tuned: false', async () => {
      expect(await callsFor(3, { tuned: false })).to.deep.equal({ reads: [], sends: [] });
    });

    it('send at once outside a batch of reads', async () => {
      const { link } = await listen();
      const peer = await peerAt();
      const sends = sinon.spy(libc(), 'sendMany');
      link.send(Buffer.of(1), peer.address);
      expect(sends.returnValues).to.deep.equal([1]);
    });

    it('report a read that fails, and read on', async () => {
      const { link } = await listen();
      sinon.stub(libc(), 'receiveMany').callThrough().onFirstCall().returns(-constants.errno.ENOMEM);
      const [fault, datagram] = [firstValueFrom(link.faults), firstValueFrom(link.datagrams)];
      (await peerAt()).send([Buffer.of(7)], link.local);
      expect((await fault).code).to.equal('ENOMEM');
      expect((await datagram).data).to.deep.equal(Buffer.of(7));
    });
  });

  it('bounds what waits for room, and reports what it drops', async () => {
    const { link } = await listen();
    const peer = await peerAt();
    const faults = [];
    link.faults.subscribe(({ message }) => faults.push(message));
    const sends = sinon.stub(libc(), 'sendMany').returns(-constants.errno.EAGAIN);
    for (let count = 0; count < 70; count++) link.send(Buffer.alloc(65_000), peer.address);
    sends.restore();
    expect(faults).to.deep.equal(Array(4).fill('The send queue is full'));
  });

  it('leaves no descriptor or listener behind', async () => {
    const held = () => [readdirSync('/proc/self/fd').length, process.listenerCount('exit')];
    const before = held();
    for (const { close } of await Promise.all(Array.from({ length: 12 }, () => listen()))) close();
    expect(held()).to.deep.equal(before);
  });

  describe('is off, with the reason,', () => {
    for (const [title, property, value, reason] of [
      ['by RXJS_DTLS_TUNED=0', 'env', { ...process.env, RXJS_DTLS_TUNED: '0' }, 'RXJS_DTLS_TUNED'],
      ['on another system', 'platform', 'darwin', 'Linux'],
      ['on another runtime', 'versions', { ...process.versions, deno: '2' }, 'Node.js'],
    ]) {
      it(title, async () => {
        sinon.stub(process, property).value(value);
        expect(tuning()).to.include({ isOn: false }).and.to.have.property('reason').that.includes(reason);
        expect((await listen()).link.tuned).to.equal(false);
      });
    }
  });

  it("falls back on sockets that cannot tell the size of their queue, like Deno's", async () => {
    for (const name of ['getSendQueueCount', 'getSendQueueSize']) {
      sinon.stub(Socket.prototype, name).value(undefined);
    }
    const { link, close } = await listen({ tuned: false });
    const peer = await peerAt();
    link.send(Buffer.of(1), peer.address);
    close();
    expect(await peer.receives(1)).to.deep.equal([Buffer.of(1)]);
  });

  it('refuses a tuned that is no boolean', () => {
    expect(() => udpListen({ port: 0, tuned: 0 })).to.throw(DtlsError, '"tuned"');
  });

  describe('has a self-test that fails', () => {
    const run = () => selfTest((reason) => new Error(reason));

    for (const [title, spoil] of [
      ['a payload', (vector) => vector.payload(0).fill(0)],
      ['an address', (vector) => vector.names.setUint8(7, 2)],
      ['packet information', (vector) => vector.controls.setUint8(20, 10)],
    ]) {
      it(`if ${title} comes back wrong`, () => {
        const { receiveMany } = libc();
        sinon.stub(libc(), 'receiveMany').callsFake((fd, vector) => {
          const count = receiveMany(fd, vector);
          spoil(vector);
          return count;
        });
        expect(run).to.throw('did not come back');
      });
    }

    it('if the system refuses a call', () => {
      sinon.stub(libc(), 'sendMany').returns(-constants.errno.ENOSYS);
      expect(run).to.throw('sendmmsg ENOSYS');
    });
  });

  it('gives the kernel no length or index that is out of bounds', () => {
    const vector = libc().sendVector();
    const byte = Buffer.of(1);
    expect(() => vector.add(byte, NAME_SIZE + 1, 0)).to.throw(RangeError);
    expect(() => vector.add(byte, -1, 0)).to.throw(RangeError);
    expect(() => vector.add(byte, 16, CONTROL_SIZE + 1)).to.throw(RangeError);
    expect(() => vector.add(Buffer.alloc(65_536), 16, 0)).to.throw(RangeError);
    expect(() => libc().sendMany(-1, vector, 0)).to.throw(RangeError);
    for (let count = 0; count < 2; count++) vector.add(Buffer.alloc(65_535), 16, 0);
    expect(() => vector.add(Buffer.alloc(3), 16, 0)).to.throw(RangeError);
    while (vector.hasRoom(0)) vector.add(Buffer.of(), 16, 0);
    expect(() => vector.add(Buffer.of(), 16, 0)).to.throw(RangeError);
    expect(() => libc().receiveVector().payload(32)).to.throw(RangeError);
  });

  it('reads back each address that it writes, of more hosts than it caches', () => {
    const view = new DataView(new ArrayBuffer(NAME_SIZE));
    const hosts = Array.from({ length: 5000 }, (_, index) => [
      `${200 + (index % 50)}.0.${index >> 8}.${index & 255}`,
      `2001:db8:${(index + 1).toString(16)}::1`,
    ]).flat();
    for (const host of ['::', 'fe80::1%lo', ...hosts, ...hosts]) {
      writeAddress(libc(), 6, { host, port: 65_535 }, view, 0);
      expect(`${readHost(libc(), view, 0)} ${readPort(view, 0)}`).to.equal(`${host} 65535`);
    }
  });
});
