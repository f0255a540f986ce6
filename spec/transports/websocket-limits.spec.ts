import { expect } from 'chai';
import { Socket } from 'node:dgram';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { connect } from 'node:net';
import { setImmediate as turn } from 'node:timers/promises';
import sinon from 'sinon';
import {
  client,
  HOST,
  httpServer,
  keep,
  target,
  tunnel,
  useResources,
  virtualClock,
} from './websocket-support.js';

const TOO_FAST = '1008 The rate limit is exceeded';

describe('the clients of a tunnel', () => {
  useResources();

  async function admitted(limits = {}, options = {}) {
    const { scheduler, advance } = virtualClock();
    const server = await httpServer(createServer());
    const relay = await tunnel({ server, limits, scheduler, ...options });
    const one = client(relay.url);
    const [stream] = await once(server, 'connection');
    await one.opened;
    return { ...relay, ...one, stream, scheduler, advance };
  }

  it('each have a UDP socket that hears the target alone', async () => {
    const { url, udp, ask } = await admitted();
    await ask('a');
    await client(url).ask('b');
    const [a, b] = udp.heard;
    expect(a.port).not.to.equal(b.port);
    const { socket: stranger } = await target();
    await new Promise((sent) => stranger.send('stray', a.port, HOST, sent));
    expect(await ask('again')).to.equal('again');
  });

  it('lose their UDP socket when they leave', async () => {
    const { udp, ask, socket, event } = await admitted();
    await ask('a');
    socket.close(4000, 'bye');
    expect(await event('closed')).to.include({ code: 4000, reason: 'bye' });
    await new Promise((connected) => udp.socket.connect(udp.heard[0].port, HOST, connected));
    udp.socket.send('anyone?');
    expect((await once(udp.socket, 'error'))[0].code).to.equal('ECONNREFUSED');
  });

  it('get no compression', async () => {
    expect((await admitted()).socket.extensions).to.equal('');
  });

  it('may not send text, or anything after it', async () => {
    const { url, socket, ask, udp } = await admitted();
    socket.send('text');
    expect(await ask('late')).to.equal('1003 Text frames are not accepted');
    await client(url).ask('next');
    expect(udp.heard.map(({ text }) => text)).to.eql(['next']);
  });

  it('may not send a malformed frame', async () => {
    const { socket, closed } = await admitted();
    socket.send(Buffer.of(1), { mask: false });
    expect(await closed).to.match(/^1002 A frame is malformed/);
  });

  it('may not give a close reason that is not UTF-8', async () => {
    const { socket, closed } = await admitted();
    socket.close(1000, Buffer.of(0xff, 0xfe));
    expect(await closed).to.match(/^1007 A frame is malformed/);
  });

  it('may send a datagram in 8 fragments, and no more', async () => {
    const { socket, ask } = await admitted();
    async function inPieces(count) {
      for (let i = 1; i < count; i++) socket.send(Buffer.from('x'), { fin: false });
      return ask('x');
    }
    expect(await inPieces(8)).to.equal('xxxxxxxx');
    expect(await inPieces(9)).to.match(/^1008 .* too many pieces/);
  });

  it('are held to the frame size', async () => {
    const { ask, event } = await admitted({ frameSize: 4 });
    expect(await ask('four')).to.equal('four');
    expect(await ask('five!')).to.equal('1009 The frame is too large');
    expect(await event('closed')).to.include({ code: 1009 });
  });

  it("are held to the frame rate, and save up a second's worth at most", async () => {
    const { ask, advance } = await admitted({ frameRate: 2 });
    advance(60_000);
    expect([await ask('a'), await ask('b')]).to.eql(['a', 'b']);
    advance(500);
    expect([await ask('c'), await ask('d')]).to.eql(['c', TOO_FAST]);
  });

  it('are held to the byte rate', async () => {
    const { ask } = await admitted({ byteRate: 1000 });
    expect(await ask('x'.repeat(600))).to.have.length(600);
    expect(await ask('x'.repeat(600))).to.equal(TOO_FAST);
  });

  it('have their pings answered, and counted', async () => {
    const { socket, closed } = await admitted({ frameRate: 1 });
    socket.ping('one');
    expect(String(await once(socket, 'pong'))).to.equal('one');
    socket.ping('two');
    expect(await closed).to.equal(TOO_FAST);
  });

  it('cannot pile up pongs', async () => {
    const { socket, stream, udp } = await admitted();
    // Nothing leaves a corked socket, as when the system's buffers are full.
    stream.cork();
    for (let i = 0; i < 1000; i++) socket.ping(Buffer.alloc(125));
    socket.send(Buffer.from('!'));
    await once(udp.socket, 'message');
    expect(stream.writableLength).to.be.within(125, 250);
  });

  it('are closed when no datagram has passed either way for inactivityTimeout', async () => {
    const { ask, advance, udp, socket, closed } = await admitted({}, { inactivityTimeout: 1000 });
    advance(999);
    expect(await ask('a')).to.equal('a');
    advance(999);
    udp.socket.send('b', udp.heard[0].port, HOST);
    await once(socket, 'message');
    advance(999);
    socket.ping();
    await once(socket, 'pong');
    advance(1);
    expect(await closed).to.equal('1008 Inactive for too long');
  });

  it('are not timed when inactivityTimeout is Infinity', async () => {
    const { ask, scheduler } = await admitted({}, { inactivityTimeout: Infinity, maxConnections: Infinity });
    expect(await ask('a')).to.equal('a');
    expect(scheduler.actions).to.eql([]);
  });

  it('are told apart by the address in each event', async () => {
    const { socket, stream, event } = await admitted();
    const address = { host: HOST, port: stream.remotePort };
    socket.close();
    for (const type of ['opened', 'closed']) expect(await event(type)).to.deep.include({ address });
  });

  it('are closed when they read too slowly, with the backlog within the limit', async () => {
    const { ask, udp, socket, closed, event, stream } = await admitted({ unsentBytes: 200_000 });
    await ask('a');
    socket.pause();
    let isClosed = false;
    void event('closed').then(() => (isClosed = true));
    for (let sent = 0; !isClosed && sent < 2000; sent++) {
      udp.socket.send(Buffer.alloc(50_000), udp.heard[0].port, HOST);
      await turn();
    }
    expect(stream.writableLength).to.be.within(100_000, 200_000);
    socket.resume();
    expect(await closed).to.equal('1008 The client reads too slowly');
  });

  it('keep their place until they answer a close frame, or for 5 s', async () => {
    const { url, socket, advance, event, stream, scheduler } = await admitted({}, { maxConnections: 1 });
    socket.pause();
    socket.send('text');
    await event('closed');
    advance(4999);
    expect(await client(url).closed).to.equal('1013 Too many clients');
    advance(1);
    await once(stream, 'close');
    expect(await client(url).ask('hi')).to.equal('hi');
    expect(scheduler.actions, 'only the inactivity timer of the new client').to.have.length(1);
  });

  it('are cut off when they half-close and leave data unread', async () => {
    const { ask, socket, stream, advance, event } = await admitted();
    await ask('a');
    // A write that never finishes, as when the system's buffers are full.
    const stuck = new Promise((resolve) => (stream._write = stream._writev = resolve));
    socket.send(Buffer.from('b'));
    await stuck;
    socket._socket.end();
    await once(stream, 'end');
    advance(5000);
    expect(stream.destroyed).to.equal(true);
    expect(await event('closed')).to.include({ code: 1006, reason: 'The connection was lost' });
  });

  for (const [state, authorize] of [
    ['refused', () => false],
    ['closing', () => true],
  ]) {
    it(`are read no further than a budget once ${state}`, async () => {
      const { scheduler, advance } = virtualClock();
      const server = await httpServer(createServer());
      const { socket } = client((await tunnel({ server, authorize, scheduler })).url);
      socket.once('open', () => {
        socket.pause();
        socket.send('text');
        for (let i = 0; i < 20; i++) socket.send(Buffer.alloc(50_000));
      });
      const [, stream] = await once(server, 'upgrade');
      while (!stream.isPaused() && stream.bytesRead < 1_000_000) await turn();
      for (let i = 0; i < 50; i++) await turn();
      expect(stream.bytesRead).to.be.within(128 * 1024, 512 * 1024);
      advance(5000);
      expect(stream.destroyed).to.equal(true);
    });
  }

  it('are cut off a second after unsubscription', async () => {
    const { socket, advance, stream, subscription, scheduler } = await admitted();
    socket.pause();
    subscription.unsubscribe();
    advance(1000);
    await once(stream, 'close');
    expect(scheduler.actions).to.eql([]);
  });

  it('are dropped on unsubscription if they have sent no request', async () => {
    const { url, port, subscription } = await tunnel();
    const silent = connect(port, HOST);
    keep(() => silent.destroy());
    await client(url).ask('hi');
    subscription.unsubscribe();
    await once(silent, 'close');
  }).timeout(2000);

  it('are closed alone when their UDP socket cannot be opened', async () => {
    const { url, event } = await tunnel();
    const stub = sinon.stub(Socket.prototype, 'connect').callsFake(function () {
      this.emit('error', new Error('no route'));
    });
    keep(() => stub.restore());
    expect(await client(url).closed).to.equal('1011 The target cannot be reached');
    expect((await event('link_fault')).error.message).to.include('no route');
    stub.restore();
    expect(await client(url).ask('hi')).to.equal('hi');
  });

  it('are reported when the target has closed its port', async () => {
    const udp = await target();
    // Connected to itself, it holds the port and yet refuses everyone else.
    await new Promise((connected) => udp.socket.connect(udp.address.port, HOST, connected));
    const { url, event } = await tunnel({ to: udp.address });
    void client(url).ask('hi');
    expect((await event('link_fault')).error.code).to.equal('ECONNREFUSED');
  });
});
