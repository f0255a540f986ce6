import { expect } from 'chai';
import { execFile } from 'node:child_process';
import { createHmac } from 'node:crypto';
import { promisify } from 'node:util';
import { firstValueFrom } from 'rxjs';
import { CHUNK, has, split, USRSCTP, watch } from '../transports/sctp-support.js';
import { describePeer } from './support/meeting.js';
import { scratchFile } from './support/scratch.js';
import { converse, diary } from './usrsctp-sessions.js';

const tshark = { name: 'tshark', needs: [...USRSCTP.needs, 'command -v tshark'] };

/** tshark takes this UDP port for SCTP, and this SCTP port for DTLS. Both appear only inside the capture. */
const [UDP_PORT, SCTP_PORT] = [9899, 5868];
const CONTENT = { changeCipherSpec: 20, handshake: 22 };
const [SERVER_HELLO, FINISHED] = [2, 20];
const ABANDONED = 13;
const LABEL = 'EXPORTER_DTLS_OVER_SCTP';

const FIELDS = {
  checksum: 'sctp.checksum.status',
  chunks: 'sctp.chunk_type',
  keys: 'sctp.shared_key_id',
  streams: 'sctp.data_sid',
  records: 'dtls.record.content_type',
  handshakes: 'dtls.handshake.type',
  plaintexts: 'data.data',
};

/** A pcap file of raw IPv4 packets. */
function capture(packets) {
  const frames = packets.map(({ from, data }, index) => {
    const head = Buffer.from('4500000000004000401100007f0000017f000002' + '00'.repeat(8), 'hex');
    head.writeUInt16BE(28 + data.length, 2);
    if (from === 'server') [head[15], head[19]] = [2, 1];
    [UDP_PORT, UDP_PORT, 8 + data.length].forEach((field, at) => head.writeUInt16BE(field, 20 + 2 * at));
    const size = head.length + data.length;
    return Buffer.concat([new Uint8Array(Uint32Array.of(0, index, size, size).buffer), head, data]);
  });
  const header = Uint32Array.of(0xa1b2c3d4, 0x00040002, 0, 0, 0xffff, 101);
  return Buffer.concat([new Uint8Array(header.buffer), ...frames]);
}

async function decode(packets, keylog) {
  const { stdout } = await promisify(execFile)('tshark', [
    ...['-n', '-r', scratchFile(capture(packets)), '-T', 'fields'],
    ...['-o', `tls.keylog_file:${scratchFile(keylog.join('\n') + '\n')}`, '-o', 'sctp.checksum:CRC-32c'],
    ...Object.values(FIELDS).flatMap((field) => ['-e', field]),
  ]);
  return packets.map(({ from }, index) => {
    const columns = stdout.split('\n')[index].split('\t');
    const read = (name, at) => {
      const values = columns[at].split(',').filter(Boolean);
      return [name, values.map(name === 'plaintexts' ? (hex) => Buffer.from(hex, 'hex').toString() : Number)];
    };
    return { from, ...Object.fromEntries(Object.keys(FIELDS).map(read)) };
  });
}

/** Leaves out what SCTP retransmitted on a busy machine, which tshark would not decode again. */
function withoutRepeats(packets) {
  const seen = new Set();
  return packets.filter(({ from, chunks }) => {
    const names = chunks.filter(({ type }) => type === CHUNK.data).map(({ tsn }) => `${from} ${tsn}`);
    const isNew = names.length === 0 || names.some((name) => !seen.has(name));
    for (const name of names) seen.add(name);
    return isNew;
  });
}

/** RFC 5705 §4 with the PRF of RFC 5246 §5, for 64 bytes. */
function exported(masterSecret, label, randoms) {
  const mac = (...parts) => createHmac('sha256', masterSecret).update(Buffer.concat(parts)).digest();
  const seed = Buffer.concat([Buffer.from(label), ...randoms]);
  return Buffer.concat([mac(mac(seed), seed), mac(mac(mac(seed)), seed)]);
}

/** RFC 4895 §6.1: the RANDOM, CHUNKS and HMAC-ALGO parameters of an INIT or INIT ACK, without padding. */
function keyVector({ chunks: [{ bytes }] }) {
  const parameters = split(bytes.subarray(20));
  const find = (type) => parameters.find((parameter) => parameter.readUInt16BE(0) === type);
  return Buffer.concat([0x8002, 0x8003, 0x8004].map(find).map((p) => p.subarray(0, p.readUInt16BE(2))));
}

describePeer(tshark, 'a capture of DTLS over SCTP', () => {
  const keylog = [];
  let packets, frames, secondKey;

  const from = (side) => frames.filter((frame) => frame.from === side);

  before(async () => {
    const { client, server, relay } = await converse({
      client: { ciphers: ['TLS_PSK_WITH_AES_128_GCM_SHA256'], keylog: (line) => keylog.push(line) },
      transport: { sctpPort: SCTP_PORT, rto: { initial: 300, min: 300 } },
      drop: ({ chunks }) => chunks.some(({ ppid }) => ppid === ABANDONED),
    });
    const [atClient, atServer] = [diary(client), diary(server)];
    client.send('question', { stream: 3 });
    server.send('answer', { stream: 5 });
    await Promise.all([atClient.at(0), atServer.at(0)]);
    await firstValueFrom(client.renegotiate());
    secondKey = client.exportKeyingMaterial(64, LABEL);
    const notifications = watch(client.sctp.notifications);
    client.send('never mind', { stream: 4, ppid: ABANDONED, retransmissions: 0 });
    await notifications.find(({ type }) => type === 'abandoned');
    client.close();
    await atServer.ended();
    await relay.packets.find(has(CHUNK.shutdown));
    packets = withoutRepeats(relay.packets.values.filter(({ dropped }) => !dropped));
    frames = await decode(packets, keylog);
  });

  it('has good checksums, and an AUTH chunk before every DATA and FORWARD-TSN chunk', () => {
    expect(frames.map(({ checksum }) => checksum)).to.eql(frames.map(() => [1]));
    for (const type of [CHUNK.data, CHUNK.forwardTsn]) {
      const carrying = frames.filter(({ chunks }) => chunks.includes(type));
      expect(carrying).to.not.eql([]);
      for (const { chunks } of carrying) expect(chunks.slice(0, chunks.indexOf(type))).to.include(CHUNK.auth);
    }
  });

  it('goes from key 0 to 1 to 2, each time with ChangeCipherSpec', () => {
    for (const side of ['client', 'server']) {
      const keysOf = (test) => from(side).flatMap((frame) => (test(frame) ? frame.keys : []));
      expect(keysOf(() => true).filter((key, at, all) => key !== all[at - 1])).to.eql([0, 1, 2]);
      expect(keysOf(({ records }) => records.includes(CONTENT.changeCipherSpec))).to.eql([1, 2]);
    }
  });

  it('has one record in each message, and all but application data on stream 0', () => {
    expect(frames.map(({ records }) => records.length)).to.eql(frames.map(({ streams }) => streams.length));
    const uses = frames.flatMap(({ records, streams }) =>
      records.map((type, at) => `${type} on ${streams[at]}`),
    );
    expect([...new Set(uses)].sort()).to.eql(['20 on 0', '21 on 0', '22 on 0', '23 on 3', '23 on 5']);
  });

  // tshark 4.0 forgets its keys at a second ClientHello, so it decrypts nothing after that.
  it('decrypts with the key log, to Finished and the messages', () => {
    expect(from('client').flatMap(({ plaintexts }) => plaintexts)).to.eql(['question']);
    expect(from('server').flatMap(({ plaintexts }) => plaintexts)).to.eql(['answer']);
    const finished = frames.filter(({ handshakes }) => handshakes.includes(FINISHED));
    expect(finished.slice(0, 2).map(({ keys }) => keys)).to.eql([[1], [1]]);
  });

  it('has HMACs that verify under the keys that RFC 6083 §4.8 exports', () => {
    const hellos = packets.flatMap(({ chunks }) => chunks).filter(({ type }) => type === CHUNK.data);
    const serverHello = hellos.find(
      ({ bytes }) => bytes[16] === CONTENT.handshake && bytes[29] === SERVER_HELLO,
    ).bytes;
    const [clientRandom, masterSecret] = keylog[0]
      .split(' ')
      .slice(1)
      .map((hex) => Buffer.from(hex, 'hex'));
    const firstKey = exported(masterSecret, LABEL, [clientRandom, serverHello.subarray(43, 75)]);
    const vectors = [CHUNK.init, CHUNK.initAck].map((type) => keyVector(packets.find(has(type))));
    const keys = [Buffer.alloc(0), firstKey, secondKey].map((shared) =>
      Buffer.concat([shared, ...vectors.toSorted(Buffer.compare)]),
    );

    for (const { chunks } of packets.filter(has(CHUNK.auth))) {
      const covered = chunks
        .slice(chunks.findIndex(({ type }) => type === CHUNK.auth))
        .map(({ bytes }) => bytes);
      const [auth] = covered;
      const hash = { 1: 'sha1', 3: 'sha256' }[auth.readUInt16BE(6)];
      const hmac = createHmac(hash, keys[auth.readUInt16BE(4)])
        .update(Buffer.concat(covered).fill(0, 8, auth.length))
        .digest();
      expect(hmac).to.eql(auth.subarray(8));
    }
  });
});
