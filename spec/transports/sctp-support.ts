import { filter, ReplaySubject, skip } from 'rxjs';
import { sctpConnect, sctpListen } from '../../transports/sctp.js';
import { boundSocket, LOOPBACK } from '../interop/support/sockets.js';
import { onTeardown } from '../interop/support/teardown.js';
import { awaited } from '../interop/support/wait.js';

export const USRSCTP = { name: 'usrsctp', needs: ['PATH=$PATH:/sbin ldconfig -p | grep -q libusrsctp.so.2'] };

/** Loopback needs no second to notice a loss. */
export const BRISK = { rto: { initial: 30, min: 30, max: 120 } };

export const CHUNK = {
  data: 0,
  init: 1,
  initAck: 2,
  sack: 3,
  abort: 6,
  shutdown: 7,
  auth: 15,
  forwardTsn: 192,
};

/** Subscribes until the test ends, and keeps the values. `ended()` gives the error, or `complete`. */
export function watch(source) {
  const [history, end] = [new ReplaySubject(), new ReplaySubject()];
  const values = [];
  const subscription = source.subscribe({
    next(value) {
      values.push(value);
      history.next(value);
    },
    error(error) {
      end.next(error);
      history.error(error);
    },
    complete() {
      end.next('complete');
      history.complete();
    },
  });
  onTeardown(() => subscription.unsubscribe());
  return {
    values,
    at: (index) => awaited(history.pipe(skip(index)), () => `value ${index}, after ${values.length}`),
    find: (test) => awaited(history.pipe(filter(test)), () => `a value that passes ${test}`),
    ended: () => awaited(end, () => 'the end'),
    stop: () => subscription.unsubscribe(),
  };
}

/** Watches a listener, through `operator` if there is one, and adds its `address`. */
export async function listening(options = {}, operator = (links) => links) {
  const bound = new ReplaySubject();
  const onListening = (address) => bound.next(address);
  const watched = watch(
    sctpListen({ host: LOOPBACK, port: 0, ...BRISK, onListening, ...options }).pipe(operator),
  );
  return { ...watched, address: await awaited(bound, () => 'the listener') };
}

export const dialling = (address, options = {}) => sctpConnect({ ...address, ...BRISK, ...options });

const CRC_TABLE = Uint32Array.from({ length: 256 }, (_, byte) => {
  let crc = byte;
  for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0x82f63b78 : 0);
  return crc;
});

/** Joins the parts of a packet, and sets its CRC32c (RFC 9260 appendix A). */
export function sealed(...parts) {
  const packet = Buffer.concat(parts).fill(0, 8, 12);
  packet.writeInt32LE(~packet.reduce((crc, byte) => (crc >>> 8) ^ CRC_TABLE[(crc ^ byte) & 0xff], -1), 8);
  return packet;
}

/** Chunks and parameters alike, each with its padding. */
export function split(data) {
  if (data.length < 4) return [];
  const end = (data.readUInt16BE(2) + 3) & ~3;
  return [data.subarray(0, end), ...split(data.subarray(end))];
}

function readChunk(bytes) {
  const chunk = { type: bytes[0], bytes };
  if (chunk.type !== CHUNK.data) return chunk;
  return {
    ...chunk,
    tsn: bytes.readUInt32BE(4),
    stream: bytes.readUInt16BE(8),
    ppid: bytes.readUInt32BE(12),
  };
}

export const has = (type) => (packet) => packet.chunks.some((chunk) => chunk.type === type);

/**
 * A path for one client to `server`. A packet is `{ from, data, chunks }`, where `from` is `client` or `server`.
 * It is lost if `relay.drop(packet)` holds, and `drop` may change its `data`.
 */
export async function sctpRelay(server) {
  const [front, first, second] = await Promise.all(Array.from({ length: 3 }, () => boundSocket(server.host)));
  const arrivals = new ReplaySubject();
  let back = first;
  let client;
  const relay = {
    address: { host: server.host, port: front.address().port, sctpPort: server.port },
    packets: watch(arrivals),
    drop: () => false,
    toServer: (data) => back.send(data, server.port, server.host),
    /** As a NAT may do. What is sent to the old port is lost. */
    changePort: () => (back = second),
  };

  function arrive(from, data) {
    const packet = { from, data, chunks: split(data.subarray(12)).map(readChunk) };
    packet.dropped = Boolean(relay.drop(packet));
    if (!packet.dropped && from === 'client') relay.toServer(packet.data);
    else if (!packet.dropped) front.send(packet.data, client.port, client.address);
    arrivals.next(packet);
  }

  for (const socket of [front, first, second]) {
    socket.setRecvBufferSize(1 << 20);
    socket.on('message', (data, sender) => {
      if (socket === front) client = sender;
      if (socket === front || socket === back) arrive(socket === front ? 'client' : 'server', data);
    });
  }
  return relay;
}
