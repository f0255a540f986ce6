import assert from 'node:assert/strict';
import { Subject } from 'rxjs';
import { utf8ToBytes } from '../../lib/base/bytes.js';
import { struct } from '../../lib/codec/writer.js';
import { openParcel, sealParcel } from '../../lib/handover/parcel.js';
import { SUITES, SUITES_13 } from '../../lib/messages/suites.js';
import { defaultCrypto as crypto } from '../../lib/platform/node.js';
import { decodeSession, encodeSession } from '../../lib/persist/saved-session.js';
import { openTicket, sealTicket } from '../../lib/persist/tickets.js';
import { PROTOCOLS, PSK, World } from '../../spec/support/world.js';
import type { Credentials } from '../credentials.js';
import { checkIdle, withUnhandledErrors } from '../pipeline/oracle.js';
import { seededCrypto } from '../random.js';
import { oneOf, type Parser, parser, stable, type Target } from '../target.js';

const KEY = new Uint8Array(32).fill(7);

/** A parcel's seal is put on here, so that the input reaches what is behind it. */
const seal = (bytes: Uint8Array): Uint8Array =>
  struct(bytes.subarray(0, 1), sealTicket(crypto, keyFor(bytes), bytes.subarray(1)));
const unseal = (parcel: Uint8Array): Uint8Array =>
  struct(parcel.subarray(0, 1), openTicket(crypto, [keyFor(parcel)], parcel.subarray(1))!);
/** The first byte, which is the format, stays outside the seal. */
const keyFor = ([format = 0]: Uint8Array): Uint8Array =>
  crypto.hmac('sha256', KEY, struct(utf8ToBytes('rxjs-dtls handover'), format));

const CBC = 'TLS_PSK_WITH_AES_128_CBC_SHA256';
const CIPHERS = [...[...SUITES_13, ...SUITES].map(({ name }) => name), CBC];

/** What outlives a session: saved sessions, tickets and the parcels of a hand-over. */
export function saved({ cert, key, pin }: Credentials): Target {
  function serve(world: World, parcels: Uint8Array[], when = new Subject<void>()) {
    const store = {
      put: (_queue: string, parcel: Uint8Array) => parcels.push(parcel),
      take: () => parcels.shift(),
      claim: () => true,
    };
    return world.server({
      psk: PSK,
      cert,
      key,
      ciphers: CIPHERS,
      connectionId: true,
      crypto: seededCrypto(1),
      handover: { keys: [KEY], store, when },
    });
  }

  function handOver(protocol: string, options: object): Uint8Array[] {
    const [world, parcels, when] = [new World({ protocol }), [], new Subject<void>()];
    serve(world, parcels, when);
    world.client({ ...options, groups: ['x25519', 'p256'], crypto: seededCrypto(2) });
    world.advance(100);
    when.next();
    world.advance(0);
    return parcels;
  }

  const open = (parcel: Uint8Array) => openParcel(crypto, [KEY], parcel);

  /** Whatever a parcel holds, the server goes on, and can use and end the sessions that it took from it. */
  const imports: Parser = (content) =>
    withUnhandledErrors(() => {
      const world = new World({ protocol: 'both' });
      const server = serve(world, [seal(content)]);
      world.advance(40_000);
      assert.ifError(server.error);
      server.stop();
      world.advance(100);
      checkIdle(server);
      assert.equal(world.clock.pending, 0, 'A timer is left.');
      return server.counts.imported > 0;
    });

  const ticket = sealTicket(seededCrypto(1), KEY, struct(1, 2, 3));
  const parsers = {
    session: stable(decodeSession, encodeSession),
    ticket: parser(
      (bytes) => openTicket(crypto, [KEY], bytes),
      (_, bytes) => assert.deepEqual(bytes, ticket),
    ),
    parcel: parser(
      (content) => open(seal(content)),
      (parcel) => assert.deepEqual(open(sealParcel(crypto, KEY, parcel)).sessions, parcel.sessions),
      ['store_failed', 'decode_error'],
    ),
    imports,
  };
  return oneOf(parsers, () => {
    const parcels = PROTOCOLS.flatMap((protocol) =>
      [{ psk: PSK }, { pin, connectionId: true }].flatMap((options) => handOver(protocol, options)),
    ).concat(handOver('1.2', { psk: PSK, ciphers: [CBC] }));
    const sessions = parcels.flatMap((parcel) => open(parcel).sessions).map((live) => live.saved);
    return [
      ticket,
      ...parcels.map(unseal),
      ...sessions.map(encodeSession),
      encodeSession({ ...sessions[0]!, ageOffset: 5, peer: { type: 'x509', chain: [KEY, KEY] } }),
    ];
  });
}
