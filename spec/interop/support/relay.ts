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
};

/** RFC 6347 §4.1, read here so that what a spec sees on the wire does not depend on the code under test. */
function recordsOf(data) {
  if (data.length < 13) return [];
  const end = 13 + data.readUInt16BE(11);
  const record = { type: CONTENT_TYPES[data[0]], epoch: data.readUInt16BE(3), body: data.subarray(13, end) };
  return [record, ...recordsOf(data.subarray(end))];
}

/** Makes a test for packets from `side` with a record of this content type. */
export const carries = (side, type) => (packet) =>
  packet.from === side && packet.records.some((record) => record.type === type);

/**
 * A path to `server` that records, and can drop and delay. A packet is `{ from, data, records }`, where
 * `from` is `client` or `server`. As behind a NAT, the server sees every client at one address, and its
 * answers go to the client that spoke last.
 */
export async function relayTo(server, { delay = 0, drop = (packet) => void packet } = {}) {
  const [front, back] = await Promise.all([boundSocket(server.host), boundSocket(server.host)]);
  const arrivals = new Subject();
  const history = new ReplaySubject();
  const packets = [];
  let client;

  function arrive(from, data) {
    const packet = { from, data, records: recordsOf(data) };
    packet.dropped = Boolean(drop(packet));
    packets.push(packet);
    history.next(packet);
    if (!packet.dropped) arrivals.next(packet);
  }

  front.on('message', (data, sender) => {
    client = sender;
    arrive('client', data);
  });
  back.on('message', (data) => arrive('server', data));
  const forwarding = (delay > 0 ? arrivals.pipe(postpone(delay)) : arrivals).subscribe(({ from, data }) => {
    if (from === 'client') back.send(data, server.port, server.host);
    else front.send(data, client.port, client.address);
  });
  onTeardown(() => forwarding.unsubscribe());

  return {
    address: { host: server.host, port: front.address().port },
    packets,
    /** Leaves the client with a closed port. */
    close() {
      forwarding.unsubscribe();
      front.close();
    },
    /** Waits for a packet, past or future, that passes `test`. */
    sees: (test) => awaited(history.pipe(filter(test)), () => 'a packet at the relay'),
  };
}
