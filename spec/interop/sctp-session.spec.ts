import { expect } from 'chai';
import { randomBytes } from 'node:crypto';
import { filter, firstValueFrom, map, mergeMap, timer } from 'rxjs';
import { dtlsClient, dtlsServer, memorySessionStore, sendTo } from '../../index.js';
import { PSK } from '../support/world.js';
import { CHUNK, dialling, has, listening, sealed, USRSCTP, watch } from '../transports/sctp-support.js';
import { describePeer } from './support/meeting.js';
import { script } from './support/script.js';
import { converse, diary, isClosed, isMessage, lossOf } from './usrsctp-sessions.js';

const onStream = (number) => (packet) => packet.chunks.some(({ stream }) => stream === number);
const recordType = ({ type, bytes }) => (type === CHUNK.data ? bytes[16] : undefined);
const range = (length) => Array.from({ length }, (_, index) => index);

describePeer(USRSCTP, 'DTLS over SCTP', () => {
  const HASTY = { rto: { max: 10 } };

  it('waits for a PSK hook that takes many retransmission timeouts', async () => {
    const psk = () => firstValueFrom(timer(700).pipe(map(() => PSK.key)));
    const { client } = await converse({ server: { psk }, transport: HASTY });
    expect(client.isOpen).to.equal(true);
  });

  it('suggests a key mismatch when the PSKs differ', async () => {
    const { address } = await listening(HASTY, dtlsServer({ psk: { ...PSK, key: randomBytes(16) } }));
    const dialler = watch(
      dialling(address, { ...HASTY, linger: 0 }).pipe(dtlsClient({ psk: PSK, handshakeTimeout: 700 })),
    );
    expect((await dialler.ended()).message).to.include('key mismatch');
  });

  it('delivers 10,000 messages on 8 streams once and in order, through 5% loss, a renegotiation and a close', async function () {
    this.timeout(90_000);
    const [count, streams] = [10_000, 8];
    const { client, server, relay } = await converse({ drop: lossOf(0.05, 6083) });
    const events = watch(server);
    let renegotiation;
    function* messages() {
      for (const index of range(count)) {
        if (index === count / 2) renegotiation = watch(client.renegotiate());
        yield { data: String(index).padEnd(100), stream: index % streams };
      }
    }
    const sending = watch(sendTo(client, messages()));
    for (let index = 0; index <= count / 2; index += 1000) await events.at(index);
    expect(await sending.ended()).to.equal('complete');
    await renegotiation.at(0);
    client.close();
    expect(await events.find(isClosed)).to.include({ reason: 'peer' });

    const arrived = range(streams).map(() => []);
    for (const { data, info } of events.values.filter(isMessage)) {
      arrived[info.stream].push(Number(Buffer.from(data).toString()));
    }
    expect(arrived).to.eql(
      range(streams).map((stream) => range(count / streams).map((n) => n * streams + stream)),
    );
    const renegotiatedAt = events.values.findIndex(({ type }) => type === 'renegotiated');
    expect(renegotiatedAt).to.be.within(count / 2 - 100, count - 100);
    const packets = relay.packets.values;
    expect(packets.filter(({ dropped }) => dropped).length / packets.length).to.be.within(0.03, 0.07);
  });

  it('does not hold up one stream for a loss on another', async () => {
    const { client, server, relay } = await converse();
    const heard = diary(server);
    // Each is too large to share a packet with the other.
    const [first, second] = ['1'.repeat(800), '2'.repeat(800)];
    relay.drop = onStream(1);
    client.send(first, { stream: 1 });
    client.send(second, { stream: 2 });
    expect(await heard.at(0)).to.equal(second);
    relay.drop = () => false;
    expect(await heard.at(1)).to.equal(first);
  });

  for (const [name, type, provoke] of [
    ['ChangeCipherSpec', 20, (session) => watch(session.renegotiate())],
    ['close_notify', 21, (session) => session.close()],
  ]) {
    const isAwaited = (chunk) => recordType(chunk) === type;

    it(`sends ${name} only after a cumulative acknowledgement of all before it`, async () => {
      const { client, relay } = await converse();
      const before = relay.packets.values.length;
      let losses = 2;
      relay.drop = (packet) => onStream(1)(packet) && losses-- > 0;
      // The second is acknowledged in a gap block, which the peer may take back.
      for (const stream of [1, 2]) client.send(new Uint8Array(800), { stream });
      provoke(client);
      const packet = await relay.packets.find(
        (one) =>
          relay.packets.values.indexOf(one) >= before && one.from === 'client' && one.chunks.some(isAwaited),
      );
      const acknowledged = relay.packets.values
        .slice(before, relay.packets.values.indexOf(packet))
        .flatMap(({ from, chunks }) => (from === 'server' ? chunks : []))
        .filter((chunk) => chunk.type === CHUNK.sack)
        .map(({ bytes }) => bytes.readUInt32BE(4));
      expect(losses).to.be.below(0);
      expect(acknowledged).to.include((packet.chunks.find(isAwaited).tsn - 1) >>> 0);
    });
  }

  it('delivers all that waits in the stack, on any stream, before it heeds close_notify', async () => {
    const { client, server, relay } = await converse({ server: { limits: { unreadBytes: 16_384 } } });
    const events = watch(server);
    server.pause();
    for (const stream of range(12)) {
      client.send(new Uint8Array(4000), { stream, unordered: stream % 2 === 1 });
    }
    client.close();
    await relay.packets.find(({ chunks }) => chunks.some((chunk) => recordType(chunk) === 21));
    await relay.packets.find(has(CHUNK.shutdown));
    server.resume();
    await events.ended();
    expect(events.values.filter(isMessage).map(({ info }) => info.stream)).to.have.members(range(12));
    expect(events.values.at(-1)).to.include({ type: 'closed', reason: 'peer' });
  });

  for (const policy of [{ lifetime: 50 }, { retransmissions: 1 }]) {
    it(`abandons a lost message with ${JSON.stringify(policy)}, says so once, and goes on`, async () => {
      const { client, server, relay } = await converse();
      const [heard, notifications] = [diary(server), watch(client.sctp.notifications)];
      relay.drop = (packet) => packet.chunks.some(({ ppid }) => ppid === 13);
      client.send('stale'.repeat(400), { stream: 1, ppid: 13, ...policy });
      await notifications.find(({ type }) => type === 'abandoned');
      client.send('fresh', { stream: 1 });
      expect(await heard.at(0)).to.equal('fresh');
      expect(notifications.values.filter(({ type }) => type === 'abandoned')).to.eql([
        { type: 'abandoned', stream: 1, ppid: 13, wasSent: true },
      ]);
      await firstValueFrom(client.renegotiate());
      client.close();
      await heard.ended();
      expect(heard.values).to.eql(['fresh', 'renegotiated', 'closed peer']);
    });
  }

  it('echoes 16,384 bytes with their stream, ppid and unordered flag', async () => {
    const { client, server } = await converse();
    server.pipe(filter(isMessage)).subscribe(({ data, info: { stream, ppid, unordered } }) => {
      server.send(data, { stream, ppid, unordered });
    });
    const [data, options] = [randomBytes(16_384), { stream: 15, ppid: 0x80000001, unordered: true }];
    expect(client.maxMessageSize).to.equal(data.length);
    client.send(data, options);
    const echo = await watch(client).find(isMessage);
    expect(data.equals(echo.data)).to.equal(true);
    expect(echo.info).to.include(options);
  });

  it('resumes on a new association', async () => {
    const resumption = () => ({ resumption: { store: memorySessionStore() } });
    const listener = await listening({}, dtlsServer({ psk: PSK, ...resumption() }));
    const sessions = dialling(listener.address).pipe(dtlsClient({ psk: PSK, ...resumption() }));
    for (const [index, resumed] of [false, true].entries()) {
      const client = await watch(sessions).at(0);
      client.send('hello');
      client.close();
      const heard = diary(await listener.at(index));
      await heard.ended();
      expect([client.negotiated.resumed, ...heard.values]).to.eql([resumed, 'hello', 'closed peer']);
    }
  });

  it('has heartbeats answered, and gives up at the deadline after sending one once', async () => {
    const { client, server, relay } = await converse({
      client: { heartbeat: { deadline: 1000 } },
      transport: { rto: {} },
    });
    expect(await firstValueFrom(client.ping())).to.be.within(0, 1000);
    expect(await firstValueFrom(server.ping())).to.be.at.least(0);
    const before = relay.packets.values.length;

    relay.drop = (packet) => packet.from === 'server' && has(CHUNK.data)(packet);
    expect((await watch(client.ping()).ended()).code).to.equal('peer_dead');
    const chunks = relay.packets.values.slice(before).flatMap((p) => (p.from === 'client' ? p.chunks : []));
    const heartbeats = chunks.filter(({ type, bytes }) => type === CHUNK.data && bytes[16] === 24);
    expect(new Set(heartbeats.map(({ tsn }) => tsn)).size).to.equal(1);
  });

  it('slows the sender to the pace of the reader', async () => {
    const { client, server } = await converse();
    const [count, size] = [200, 16_384];
    let [pulled, read, lead] = [0, 0, 0];
    function* source() {
      for (; pulled < count; pulled++) {
        lead = Math.max(lead, pulled - read);
        yield new Uint8Array(size);
      }
    }
    watch(sendTo(client, source()));
    for await (const event of server) {
      if (isMessage(event) && ++read === count) break;
      if (read < 50) await firstValueFrom(timer(10));
    }
    expect(read).to.equal(count);
    expect(lead * size).to.be.below(1024 * 1024);
  });

  it('takes no DATA chunk whose AUTH chunk was removed, or whose stream was changed', async () => {
    const { client, server, relay } = await converse();
    const events = watch(server);
    const forgeries = [
      (header, _auth, data) => sealed(header, data),
      (header, auth, data) => sealed(header, auth, data),
    ];
    relay.drop = (packet) => {
      if (!onStream(1)(packet) || forgeries.length === 0) return false;
      const [auth, data] = [CHUNK.auth, CHUNK.data].map((type) => packet.chunks.find((c) => c.type === type));
      const moved = Buffer.from(data.bytes);
      moved.writeUInt16BE(2, 8);
      packet.data = forgeries.shift()(packet.data.subarray(0, 12), auth.bytes, moved);
      return false;
    };
    client.send('for stream 1', { stream: 1 });
    expect((await events.find(isMessage)).info.stream).to.equal(1);
    expect(forgeries).to.eql([]);
  });

  it('delivers what was sent and then close_notify on unsubscribing, and lets the process exit', async () => {
    const count = 100;
    const summary = map(({ type, reason }) => reason ?? type);
    const listener = await listening({ rto: {} }, (links) =>
      links.pipe(
        dtlsServer({ psk: PSK }),
        mergeMap((session) => session.pipe(summary)),
      ),
    );
    const quitter = script(new URL('usrsctp-quitter.ts', import.meta.url), [listener.address.port, count]);
    expect(await quitter.exited(), quitter.output).to.equal(0);
    expect(listener.values).to.eql([...range(count).map(() => 'message'), 'peer']);
  });
});
