import { filter, delay as postpone, ReplaySubject, Subject } from 'rxjs';
import { boundSocket } from './sockets.js';
import { onTeardown } from './teardown.js';
import { awaited } from './wait.js';

const CONTENT_TYPES = {
  20: 'change_cipher_spec',
  21: 'alert',
  22: 'handshake',
  23: 'application_data',
  24: 'heartbeat',
  25: 'tls12_cid',
};

/** RFC 9147 §4. The content type is hidden, and `epoch` is only the low two bits of it. */
function unifiedRecordsOf(data, idLength) {
  const [hasId, hasLongSequence, hasLength] = [0x10, 0x08, 0x04].map((bit) => (data[0] & bit) !== 0);
  const id = data.subarray(1, 1 + (hasId ? idLength : 0));
  const start = 1 + id.length + (hasLongSequence ? 2 : 1) + (hasLength ? 2 : 0);
  if (data.length < start) return [];
  const end = hasLength ? start + data.readUInt16BE(start - 2) : data.length;
  const [header, body] = [data.subarray(0, start), data.subarray(start, end)];
  const record = { type: 'unified', epoch: data[0] % 4, header, id, body };
  return [record, ...recordsOf(data.subarray(end), idLength)];
}

/**
 * RFC 6347 §4.1 and RFC 9146 §4, read here so that what a spec sees on the wire does not depend on the code
 * under test.
 */
export function recordsOf(data, idLength) {
  if (data[0] >> 5 === 1) return unifiedRecordsOf(data, idLength);
  const type = CONTENT_TYPES[data[0]];
  const start = 13 + (type === 'tls12_cid' ? idLength : 0);
  if (data.length < start) return [];
  const end = start + data.readUInt16BE(start - 2);
  const [header, id, body] = [
    data.subarray(0, start),
    data.subarray(11, start - 2),
    data.subarray(start, end),
  ];
  return [
    { type, epoch: data.readUInt16BE(3), header, id, body },
    ...recordsOf(data.subarray(end), idLength),
  ];
}

/** Makes a test for packets from `side` with a record of this content type. */
export const carries = (side, type) => (packet) =>
  packet.from === side && packet.records.some((record) => record.type === type);

/** The records of this content type that `side` has sent through `relay`. */
export const recordsFrom = (relay, side, type) =>
  relay.packets
    .flatMap(({ from, records }) => (from === side ? records : []))
    .filter((record) => record.type === type);

/**
 * A path to `server` that records, and can drop and delay. A packet is `{ from, data, records }`, where
 * `from` is `client` or `server`. As behind a NAT, the server sees every client at one address, and its
 * answers go to the client that spoke last. `idLengths` has the length of the Connection ID on the records
 * from each side.
 */
export async function relayTo(server, { delay = 0, drop = (packet) => void packet, idLengths = {} } = {}) {
  const [front, first, second] = await Promise.all(Array.from({ length: 3 }, () => boundSocket(server.host)));
  const arrivals = new Subject();
  const history = new ReplaySubject();
  const packets = [];
  let client;
  let back = first;
  let nextBack = first;

  const addressOf = (socket) => ({ host: server.host, port: socket.address().port });

  function arrive(from, data) {
    const packet = { from, data, records: recordsOf(data, idLengths[from] ?? 0) };
    packet.dropped = Boolean(drop(packet));
    packets.push(packet);
    history.next(packet);
    if (!packet.dropped) arrivals.next(packet);
  }

  front.on('message', (data, sender) => {
    client = sender;
    back = nextBack;
    arrive('client', data);
  });
  for (const socket of [first, second]) {
    socket.on('message', (data) => socket === back && arrive('server', data));
  }
  const forwarding = (delay > 0 ? arrivals.pipe(postpone(delay)) : arrivals).subscribe(({ from, data }) => {
    if (from === 'client') back.send(data, server.port, server.host);
    else front.send(data, client.port, client.address);
  });
  onTeardown(() => forwarding.unsubscribe());

  return {
    address: addressOf(front),
    packets,
    /**
     * From the client's next datagram on, the server sees it at another port, and what is sent to the old one
     * is lost. Gives both addresses. Further calls change nothing.
     */
    changePort() {
      nextBack = second;
      return { from: addressOf(first), to: addressOf(second) };
    },
    /** Leaves the client with a closed port. */
    close() {
      forwarding.unsubscribe();
      front.close();
    },
    /** Waits for a packet, past or future, that passes `test`. */
    sees: (test) => awaited(history.pipe(filter(test)), () => 'a packet at the relay'),
  };
}
