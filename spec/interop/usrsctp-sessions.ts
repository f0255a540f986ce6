import { map } from 'rxjs';
import { dtlsClient, dtlsServer } from '../../index.js';
import { PSK } from '../support/world.js';
import { dialling, listening, sctpRelay, watch } from '../transports/sctp-support.js';

export const isMessage = ({ type }) => type === 'message';
export const isClosed = ({ type }) => type === 'closed';

/** Two sessions over SCTP, with a relay between them. `drop` is the relay's from the first packet on. */
export async function converse({ client = {}, server = {}, transport = {}, drop = undefined } = {}) {
  const listener = await listening(transport, dtlsServer({ psk: PSK, renegotiation: true, ...server }));
  const relay = await sctpRelay(listener.address);
  if (drop) relay.drop = drop;
  const dialler = watch(dialling(relay.address, transport).pipe(dtlsClient({ psk: PSK, ...client })));
  const sessions = await Promise.all([dialler.at(0), listener.at(0)]);
  return { listener, dialler, relay, client: sessions[0], server: sessions[1] };
}

/** Watches a session's events: a message as its text, and any other as its type and its state or reason. */
export function diary(session) {
  const entry = ({ type, data, state, reason }) =>
    data ? Buffer.from(data).toString() : [type, state ?? reason].filter(Boolean).join(' ');
  return watch(session.pipe(map(entry)));
}

/** Loses this share of packets, by a sequence that the seed fixes. */
export function lossOf(share, seed) {
  let state = seed;
  return () => (state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0) / 2 ** 32 < share;
}
