import { concatBytes, EMPTY, equalBytes } from '../base/bytes.js';
import type { Task } from '../base/task.js';
import { Reader } from '../codec/reader.js';
import { MAX_TICKET_SIZE } from '../handshake/client-resumption.js';
import type { ServerContext } from '../handshake/context.js';
import type { Step } from '../handshake/machine.js';
import {
  SESSION_ID_SIZE,
  loadSession,
  openSession,
  sealSession,
  storeSession,
} from '../handshake/server-resumption.js';
import type { SavedSession } from '../persist/saved-session.js';
import type { FinishedHandshake } from './finished.js';
import { encodeNewSessionTicket } from './messages.js';
import { savedFor } from './saved.js';

/** Each of our tickets begins with this mark, so that an expired ticket is not taken for an external PSK's identity. */
const TICKET_MARK = Uint8Array.of(0, 0x72, 0x78, 1);

export const ticketIn = (identity: Uint8Array): Uint8Array | undefined =>
  equalBytes(identity.subarray(0, TICKET_MARK.length), TICKET_MARK)
    ? identity.subarray(TICKET_MARK.length)
    : undefined;

/** Without ticket keys, a ticket is the name of a session in the store. */
export function* openSaved(context: ServerContext, ticket: Uint8Array): Task<SavedSession | undefined> {
  const { resumption } = context.policy;
  if (!resumption) return undefined;
  const { ticketKeys, store } = resumption;
  return ticketKeys ? openSession(context, ticketKeys, ticket) : yield* loadSession(store, ticket);
}

/** Runs once the client's Finished has verified (RFC 8446 §4.6.1). `psk` is the external key, if any. */
export function* issueTicket(
  handshake: FinishedHandshake<ServerContext>,
  resumed: SavedSession | undefined,
  psk: Uint8Array | undefined,
): Step<void> {
  const { context } = handshake;
  const { resumption, crypto } = context.policy;
  if (!resumption) return;
  const session = savedFor(handshake, resumption.lifetime, resumed, psk)(EMPTY);
  const lifetime = Math.floor(session.expires - context.now());
  const { ticketKeys, store } = resumption;
  const ticket = ticketKeys ? sealSession(context, ticketKeys, session) : crypto.randomBytes(SESSION_ID_SIZE);
  if (lifetime < 1000 || ticket.length > MAX_TICKET_SIZE) return;
  if (!ticketKeys) yield* storeSession(store, ticket, session, lifetime);
  const ageAdd = new Reader(crypto.randomBytes(4), 'random').uint32();
  yield context.transcript.send(
    'new_session_ticket',
    encodeNewSessionTicket({ lifetime, ageAdd, nonce: EMPTY, ticket: concatBytes(TICKET_MARK, ticket) }),
  );
}
