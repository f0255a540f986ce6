import { expect } from 'chai';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { defer, filter, fromEvent, interval, retry, timer } from 'rxjs';
import sinon from 'sinon';
import { sctpConnect, sctpListen } from '../../transports/sctp.js';
import { Clock } from '../../transports/sctp/clock.js';
import { Peers } from '../../transports/sctp/peers.js';
import { Silence } from '../../transports/sctp/silence.js';
import { Stack } from '../../transports/sctp/stack.js';
import { describePeer } from '../interop/support/meeting.js';
import { script } from '../interop/support/script.js';
import { boundSocket, freePort, LOOPBACK } from '../interop/support/sockets.js';
import { awaited } from '../interop/support/wait.js';
import { CHUNK, dialling, has, listening, sctpRelay, sealed, USRSCTP, watch } from './sctp-support.js';

const text = ({ data }) => Buffer.from(data).toString();
const say = (link, words, options = undefined) => link.send(Buffer.from(words), link.remote, options);

/** The relay ends with its test, and an end that still has data would call for its peer for the default 63 s. */
const SHORT_LINGER = { linger: 2000 };

const openSockets = () => process.getActiveResourcesInfo().filter((name) => name === 'UDPWrap').length;

/** Two links with a relay between them. */
async function associate(serverOptions = {}, clientOptions = {}) {
  const listener = await listening({ ...SHORT_LINGER, ...serverOptions });
  const relay = await sctpRelay(listener.address);
  const dialler = watch(dialling(relay.address, { ...SHORT_LINGER, ...clientOptions }));
  const [client, server] = await Promise.all([dialler.at(0), listener.at(0)]);
  return { listener, dialler, relay, client, server };
}

describe('SCTP options', () => {
  const address = { host: LOOPBACK, port: 9899 };
  const wrong = [
    [sctpConnect, { port: 0 }, 'port'],
    [sctpConnect, { host: '' }, 'host'],
    [sctpConnect, { sctpPort: 0 }, 'sctpPort'],
    [sctpConnect, { streams: 65_536 }, 'streams'],
    [sctpConnect, { linger: -1 }, 'linger'],
    [sctpConnect, { silenceTimeout: 0 }, 'silenceTimeout'],
    [sctpConnect, { rto: { min: 500, max: 100 } }, 'rto'],
    [sctpConnect, { rto: { first: 1 } }, 'rto.first'],
    [sctpConnect, { maxConnections: 1 }, 'maxConnections'],
    [sctpConnect, { anyPort: true }, 'anyPort'],
    [sctpListen, { maxConnections: 0 }, 'maxConnections'],
    [sctpListen, { onListening: true }, 'onListening'],
  ];
  for (const [factory, options, name] of wrong) {
    it(`${factory.name} throws at ${JSON.stringify(options)}`, () => {
      expect(() => factory({ ...address, ...options })).to.throw(`Option "${name}"`);
    });
  }
});

describe('the SCTP clock', () => {
  afterEach(() => sinon.restore());

  it('ticks fast while something is outstanding, once a second when idle, and not without associations', () => {
    const time = sinon.useFakeTimers({ toFake: ['setInterval', 'clearInterval', 'performance'] });
    const handleTimers = sinon.spy();
    const ticksIn = (period) => {
      handleTimers.resetHistory();
      time.tick(period);
      return handleTimers.callCount;
    };
    const clock = new Clock(handleTimers);
    const association = { isSettled: () => false, wake: () => undefined };
    clock.add(association);
    expect(ticksIn(1000)).to.equal(100);
    association.isSettled = () => true;
    time.tick(10);
    expect(ticksIn(10_000)).to.equal(10);
    clock.touch(association);
    expect(ticksIn(1000)).to.be.within(20, 30);
    clock.delete(association);
    expect(time.countTimers()).to.equal(0);
  });
});

describe("an SCTP peer's silence", () => {
  afterEach(() => sinon.restore());

  it('counts from when an answer is due, and on an idle association allows for heartbeats', () => {
    const time = sinon.useFakeTimers({ toFake: ['performance'] });
    const silence = new Silence(1000);
    const after = (period, isWaiting) => (time.tick(period), silence.isTooLong(isWaiting));
    expect([after(20_000, true), after(1000, true), after(1, true)]).to.eql([false, false, true]);
    silence.break();
    expect([after(0, true), after(301_000, false), after(1, false)]).to.eql([false, false, true]);
  });
});

describePeer(USRSCTP, 'the transport', () => {
  afterEach(() => sinon.restore());

  let foreign = Infinity;
  before(() => (foreign = openSockets()));
  after('frees every socket', () =>
    awaited(
      interval(20).pipe(filter(() => openSockets() <= foreign)),
      () => `${openSockets() - foreign} sockets to close`,
    ),
  );

  for (const host of [LOOPBACK, '::1']) {
    it(`carries whole messages and their information, in packets that fit any path, on ${host}`, async () => {
      const { client, server, relay, listener } = await associate({ host, streams: 4 }, { streams: 9 });
      expect(client).to.deep.include({ hostname: host, traits: { reliable: true, framing: 'messages' } });
      expect(server.local).to.eql(listener.address);
      expect(client.sctp.streams).to.eql({ inbound: 4, outbound: 4 });
      server.datagrams.subscribe(({ data, from, info }) => server.send(data, from, info));
      const data = randomBytes(18_445);
      client.send(data, client.remote, { stream: 3, ppid: 0xfedcba98, unordered: true });
      const echo = await watch(client.datagrams).at(0);
      expect(data.equals(echo.data)).to.equal(true);
      expect(echo.info).to.include({ stream: 3, ppid: 0xfedcba98, unordered: true });
      const packets = relay.packets.values;
      expect(packets.find(has(CHUNK.data)).chunks.at(-1).ppid).to.equal(0xfedcba98);
      expect(Math.max(...packets.map((packet) => packet.data.length))).to.be.within(1100, 1232);
    });
  }

  it('delivers what was sent before unsubscribing, shuts down and frees both ports', async () => {
    const { client, server, dialler, listener } = await associate();
    const received = watch(server.datagrams);
    for (let count = 0; count < 100; count++) client.send(new Uint8Array(10_000), client.remote);
    expect(client.flow.queued).to.be.above(0);
    dialler.stop();
    expect(await received.ended()).to.equal('complete');
    expect(received.values).to.have.length(100);
    listener.stop();
    for (const { port } of [client.local, server.local]) {
      await awaited(defer(() => boundSocket(LOOPBACK, port)).pipe(retry({ delay: 5 })), () => `port ${port}`);
    }
  });

  it('aborts for a message that is too large, which ends only that association', async () => {
    const { client, server, listener } = await associate();
    client.send(new Uint8Array(100_000), client.remote);
    expect((await watch(server.datagrams).ended()).message).to.include('more than 18445 bytes');
    expect((await watch(client.datagrams).ended()).message).to.include('aborted');
    say(await watch(dialling(listener.address)).at(0), 'next');
    expect(text(await watch((await listener.at(1)).datagrams).at(0))).to.equal('next');
  });

  it('errors when the peer stops answering', async () => {
    const { client, relay } = await associate({}, { rto: { max: 10 }, silenceTimeout: 200 });
    relay.drop = () => true;
    say(client, 'anyone?');
    expect((await watch(client.datagrams).ended()).message).to.include('stopped answering');
  });

  it('gives a silent peer up while it is paused, and still delivers what had come', async () => {
    const { client, server, relay } = await associate({}, { silenceTimeout: 300 });
    const received = watch(client.datagrams);
    client.flow.pause();
    say(server, 'last');
    await watch(server.sctp.notifications).find(({ type }) => type === 'dry');
    relay.drop = () => true;
    for (let count = 0; count < 100; count++) client.send(new Uint8Array(10_000), client.remote);
    await watch(client.flow.emptied).at(0);
    client.flow.resume();
    expect((await received.ended()).message).to.include('stopped answering');
    expect(received.values.map(text)).to.eql(['last']);
  });

  it('probes the closed window of a paused reader for as long as it answers', async () => {
    const { client, server, relay } = await associate({}, { rto: { max: 10 }, silenceTimeout: 1000 });
    const received = watch(server.datagrams);
    watch(client.datagrams);
    server.flow.pause();
    for (let count = 0; count < 40; count++) client.send(new Uint8Array(16_000), client.remote);
    await awaited(timer(1500), () => 'the pause');
    expect(relay.packets.values.filter(has(CHUNK.abort))).to.eql([]);
    server.flow.resume();
    await received.at(39);
  });

  it('lingers for a paused reader, however low rto.max is', async () => {
    const { client, server, dialler } = await associate({}, { rto: { max: 10 } });
    const received = watch(server.datagrams);
    server.flow.pause();
    for (let count = 0; count < 12; count++) client.send(new Uint8Array(16_000), client.remote);
    dialler.stop();
    await awaited(timer(500), () => 'the pause');
    server.flow.resume();
    await received.at(11);
  });

  it('connects in spite of an ICMP error', async () => {
    const port = await freePort();
    const dialler = watch(dialling({ host: LOOPBACK, port }, { rto: { initial: 200 } }));
    await awaited(timer(100), () => 'the first INIT');
    await listening({ port });
    await dialler.at(0);
  });

  it('outlives a burst of sending that blocks the event loop for many timeouts', async () => {
    const { client, server } = await associate({}, { rto: { max: 20 } });
    let count = 0;
    for (const end = performance.now() + 400; performance.now() < end; count++) {
      say(client, String(count));
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 10);
    }
    expect(text(await watch(server.datagrams).at(count - 1))).to.equal(String(count - 1));
  });

  it('errors the old link when the peer restarts from the same address', async () => {
    const { client, server, relay, dialler } = await associate({}, { linger: 0 });
    const old = watch(server.datagrams);
    relay.drop = () => true;
    dialler.stop();
    await watch(client.sctp.notifications).ended();
    await relay.packets.find(has(CHUNK.abort));
    relay.drop = () => false;
    watch(dialling(relay.address, { localPort: client.local.port }));
    expect((await old.ended()).message).to.include('restarted');
  });

  it('follows a peer whose UDP port changes', async () => {
    const { client, server, relay } = await associate();
    relay.changePort();
    server.datagrams.subscribe(({ data, from }) => server.send(data, from));
    say(client, 'moved');
    expect(text(await watch(client.datagrams).at(0))).to.equal('moved');
  });

  it('takes no chunk under a key that it has retired', async () => {
    const { client, server, relay } = await associate();
    const received = watch(server.datagrams);
    for (const link of [client, server]) link.sctp.addKey(1, Buffer.alloc(64, 1));
    server.sctp.useKey(1);
    server.sctp.retireKey(0);
    say(client, 'under key 0');
    const carrying = () => relay.packets.values.filter(has(CHUNK.data)).length;
    await relay.packets.find(() => carrying() >= 3);
    expect(received.values).to.eql([]);
  });

  it('deletes a retired key only when the chunks that use it are through', async () => {
    const { client, server, relay } = await associate();
    const notifications = watch(client.sctp.notifications);
    const received = watch(client.datagrams);
    for (const link of [client, server]) link.sctp.addKey(1, Buffer.alloc(64, 1));
    let copies = 0;
    relay.drop = (packet) => has(CHUNK.data)(packet) && ++copies === 1;
    say(client, 'under key 0');
    client.sctp.useKey(1);
    client.sctp.retireKey(0);
    expect(text(await watch(server.datagrams).at(0))).to.equal('under key 0');
    expect(await notifications.find(({ type }) => type === 'key')).to.include({ state: 'freed', id: 0 });
    say(server, 'under key 0 as well');
    const answers = () =>
      relay.packets.values.filter(has(CHUNK.data)).filter(({ from }) => from === 'server');
    await relay.packets.find(() => answers().length >= 3);
    expect(received.values).to.eql([]);
  });

  it('needs no retransmission of a packet that came just before its key', async () => {
    const { client, server, relay } = await associate({}, { rto: { initial: 60_000, min: 60_000 } });
    const received = watch(server.datagrams);
    client.sctp.addKey(1, Buffer.alloc(64, 1));
    client.sctp.useKey(1);
    const input = sinon.spy(Stack.prototype, 'input');
    say(client, 'early');
    await relay.packets.find(has(CHUNK.data));
    await awaited(interval(1).pipe(filter(() => input.called)), () => 'the packet at the server');
    expect(received.values).to.eql([]);
    server.sctp.addKey(1, Buffer.alloc(64, 1));
    expect(text(await received.at(0))).to.equal('early');
  });

  it('reports an abandoned message of which only the first fragment was lost', async () => {
    const { client, server, relay } = await associate();
    const [notifications, received] = [watch(client.sctp.notifications), watch(server.datagrams)];
    watch(client.datagrams);
    const BEGINS = 2;
    relay.drop = ({ chunks }) => chunks.some(({ ppid, bytes }) => ppid === 13 && bytes[1] & BEGINS);
    client.send(new Uint8Array(3000), client.remote, { ppid: 13, retransmissions: 1 });
    await notifications.find(({ type }) => type === 'abandoned');
    say(client, 'next');
    expect(text(await received.at(0))).to.equal('next');
    expect(notifications.values.filter(({ type }) => type === 'abandoned')).to.have.length(1);
  });

  it('refuses peers beyond the cap, until one leaves', async () => {
    const { listener, server, dialler } = await associate({ maxConnections: 1 });
    expect((await watch(dialling(listener.address)).ended()).message).to.include('may be full');
    dialler.stop();
    await watch(server.datagrams).ended();
    await watch(dialling(listener.address)).at(0);
    await listener.at(1);
  });

  it('takes Infinity for the cap and for linger', async () => {
    const { server, dialler } = await associate({ maxConnections: Infinity }, { linger: Infinity });
    dialler.stop();
    expect(await watch(server.datagrams).ended()).to.equal('complete');
  });

  it('errors with what onListening throws', async () => {
    const error = new Error('mine');
    const onListening = sinon.stub().throws(error);
    expect(await watch(sctpListen({ host: LOOPBACK, port: 0, onListening })).ended()).to.equal(error);
  });

  it('keeps listeners with the same SCTP port apart', async () => {
    const listeners = [await listening({ sctpPort: 5000 }), await listening({ sctpPort: 5000 })];
    await watch(dialling(listeners[1].address, { sctpPort: 5000 })).at(0);
    expect(listeners.map(({ values }) => values.length)).to.eql([0, 1]);
  });

  it('says why it cannot connect or listen', async () => {
    const reason = async (transport) => (await watch(transport).ended()).message;
    const { address } = await listening();
    const silent = { host: LOOPBACK, port: (await boundSocket()).address().port };
    expect(await reason(dialling(address, { sctpPort: 1 }))).to.include('SCTP port 1');
    expect(await reason(dialling(silent, { rto: { max: 10 } }))).to.include('no answer');
    expect(await reason(dialling({ host: LOOPBACK, port: await freePort() }))).to.include('nothing listens');
    expect(await reason(sctpListen(address))).to.include('EADDRINUSE');
  });

  it('answers INITs from many ports without remembering them, and ignores junk and bad checksums', async () => {
    const { listener, relay } = await associate();
    const init = relay.packets.values.find(has(CHUNK.init)).data;
    const kept = [sinon.spy(Peers.prototype, 'remember'), sinon.spy(Stack.prototype, 'attach')];
    const stranger = await boundSocket();
    const answers = watch(fromEvent(stranger, 'message', (data) => data));
    const send = (data) => stranger.send(data, listener.address.port, LOOPBACK);
    for (const junk of [
      Buffer.alloc(0),
      randomBytes(15),
      randomBytes(500),
      Buffer.from(init).fill(0, 8, 12),
    ]) {
      send(junk);
    }
    for (let port = 1; port <= 300; port++) {
      const packet = Buffer.from(init);
      packet.writeUInt16BE(port, 0);
      send(sealed(packet));
      await once(stranger, 'message');
    }
    expect(answers.values.map((data) => [data.readUInt16BE(2), data[12]])).to.eql(
      Array.from({ length: 300 }, (_, index) => [index + 1, CHUNK.initAck]),
    );
    expect(kept.map((spy) => spy.callCount)).to.eql([0, 0]);
  });

  it('takes a cookie only from the address that it was given to', async () => {
    const listener = await listening();
    const relay = await sctpRelay(listener.address);
    relay.drop = (packet) => void (has(CHUNK.initAck)(packet) && relay.changePort());
    const outcome = await watch(dialling(relay.address, { rto: { max: 20 } })).ended();
    expect(outcome.code).to.equal('transport_failed');
    expect(listener.values).to.eql([]);
  });

  it('says what to install when koffi or the library is missing', async () => {
    const { port } = (await boundSocket()).address();
    const run = (what) => script(new URL('sctp-missing.ts', import.meta.url), [what, port]);
    await Promise.all([
      run('koffi').prints(/^transport_failed .*npm install koffi/),
      run('library').prints(/^transport_failed .*apt install libusrsctp2/),
    ]);
  });
});
