import assert from 'node:assert/strict';
import sinon from 'sinon';
import { concatBytes, EMPTY, piecesOf } from '../../lib/base/bytes.js';
import { decodeClientHello, encodeClientHello } from '../../lib/messages/hello.js';
import { encodeFragment, encodeMessage, HandshakeType } from '../../lib/messages/message.js';
import { ContentType, DTLS_1_2 } from '../../lib/record/record.js';
import { plainRecord } from '../../lib/record/codec.js';
import { encodeNewSessionTicket } from '../../lib/tls13/messages.js';
import { rogue } from '../../spec/support/rogue.js';
import { carries, datagramOf, findMessage, fromServer, recordsOf, SERVER } from '../../spec/support/wire.js';
import { PSK, World } from '../../spec/support/world.js';
import { editedHello, PADDING, tlsFeeder } from './hello.js';

const FRAGMENTS_PER_RECORD = 25;

/** The contents of records in which a fragment of `width` bytes begins at each byte, from the last to the first. */
function shred({ type, sequence, bytes }, width) {
  const all = Array.from(bytes, (_, offset) =>
    encodeFragment({
      type,
      sequence,
      length: bytes.length,
      offset,
      bytes: bytes.slice(offset, offset + width),
    }),
  ).reverse();
  const contents = [];
  while (all.length > 0) contents.push(concatBytes(...all.splice(0, FRAGMENTS_PER_RECORD)));
  return contents;
}

const inTheClear = (payload, sequence) =>
  plainRecord({ type: ContentType.handshake, version: DTLS_1_2, epoch: 0, sequence: 9 + sequence }, payload);

const feeder = (world, datagrams, route, isRead) => () => {
  for (const data of datagrams) world.link.inject({ data, ...route });
  assert(isRead());
};

function beforeCookie(size, width) {
  const first = new World();
  first.client();
  const message = findMessage(first.packets, 'client_hello');
  const hello = decodeClientHello(message.bytes);
  const extensions = [...hello.extensions, [PADDING, new Uint8Array(size)]];
  const bytes = encodeClientHello({ ...hello, extensions });
  const datagrams = shred({ ...message, bytes }, width).map(inTheClear);
  return () => {
    const world = new World();
    world.server({ psk: PSK, limits: { helloFragments: 2 ** 26 } });
    const route = { from: first.packets[0].from, to: SERVER };
    return feeder(world, datagrams, route, () => world.packets.some(fromServer));
  };
}

/** A long PSK identity makes a long ClientKeyExchange. The client's own is held back, and sent shredded. */
function afterCookie(size, width) {
  const psk = { ...PSK, identity: 'x'.repeat(size) };
  const options = { psk, ciphers: ['TLS_PSK_WITH_AES_128_GCM_SHA256'] };
  let shredded;
  return () => {
    const isLastFlight = (packet) => !fromServer(packet) && !carries('client_hello')(packet);
    const world = new World({ intercept: (packet) => (isLastFlight(packet) ? [] : [packet.data]) });
    const { server } = world.connect(options, options);
    const flight = world.packets.filter(isLastFlight);
    const bytes = concatBytes(Uint8Array.of(size >> 8, size % 256), Buffer.from(psk.identity));
    shredded ??= shred({ ...findMessage(flight, 'client_key_exchange'), bytes }, width).map(inTheClear);
    const datagrams = [...shredded, datagramOf(flight.flatMap(recordsOf).slice(-2))];
    return feeder(world, datagrams, { from: flight[0].from, to: SERVER }, () => server.session?.isOpen);
  };
}

/** A long NewSessionTicket. The message behind it ends the session, which shows that all of it was read. */
function afterHandshake(size, width) {
  const bytes = encodeNewSessionTicket({
    lifetime: 0,
    ageAdd: 0,
    nonce: EMPTY,
    ticket: new Uint8Array(size),
  });
  let contents;
  return () => {
    const [world, server] = [new World({ protocol: '1.3' }), rogue('server')];
    const options = { psk: PSK, groups: ['x25519'] };
    const { client } = world.connect(options, options);
    sinon.restore();
    const { sequence } = server.transcript;
    contents ??= [
      ...shred({ type: HandshakeType.new_session_ticket, sequence, bytes }, width),
      encodeMessage({ type: HandshakeType.finished, sequence: sequence + 1, body: EMPTY }),
    ];
    const datagrams = contents.map((content) => server.seal(ContentType.handshake, content));
    // The simulated link would spend more on the ACKs than the client does.
    world.link.configure({ loss: 1 });
    const route = { from: SERVER, to: world.packets[0].from };
    return feeder(world, datagrams, route, () => client.error?.code === 'unexpected_message');
  };
}

function cutStream(size) {
  const hello = editedHello('1.2', { psk: PSK }, ({ extensions }) =>
    extensions.set(PADDING, new Uint8Array(size)),
  );
  const pieces = piecesOf(hello, 1);
  return () => {
    const feed = tlsFeeder({ psk: PSK }, pieces);
    return () => assert.equal(feed()[0], ContentType.handshake);
  };
}

const PLACES = [
  ['before the cookie', 1500, beforeCookie],
  ['after the cookie', 6000, afterCookie],
  ['after a handshake of 1.3', 6000, afterHandshake],
];

export const fragments = [
  ...PLACES.flatMap(([place, size, build]) => [
    { name: `One-byte fragments ${place}`, size, unit: 'B', build: (bytes) => build(bytes, 1) },
    { name: `Overlapping fragments ${place}`, size, unit: 'B', build: (bytes) => build(bytes, 32) },
  ]),
  { name: 'A TLS stream cut at every byte', size: 6000, unit: 'B', build: cutStream },
];
