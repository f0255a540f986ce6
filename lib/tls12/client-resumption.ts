import { EMPTY } from '../base/bytes.js';
import { keyToSaveUnder, MAX_TICKET_SIZE } from '../handshake/client-resumption.js';
import type { ClientContext } from '../handshake/context.js';
import type { Step } from '../handshake/machine.js';
import { forgettable, type Resumable } from '../handshake/resumable.js';
import { encodeSession } from '../persist/saved-session.js';
import type { FinishedHandshake } from './finished.js';
import type { NewSessionTicket } from './messages.js';
import { save } from './saved.js';

/** Runs once the server's Finished has verified, since only then is a ticket valid (RFC 5077 §3.3). */
export function* saveSession(
  state: FinishedHandshake<ClientContext>,
  resumed: Resumable | undefined,
  issued: NewSessionTicket | undefined,
): Step<void> {
  const { context, parameters } = state;
  const { resumption } = context.policy;
  const ticket = issued && issued.ticket.length <= MAX_TICKET_SIZE ? issued.ticket : EMPTY;
  if (!resumption || context.previous || (resumed && ticket.length === 0)) return;
  const { store, lifetime } = resumption;
  const key = yield* keyToSaveUnder(context, parameters.ownCertificates);
  if (key === undefined) return;
  if (!parameters.negotiated.extendedMasterSecret || ticket.length + parameters.sessionId.length === 0) {
    store.delete(key);
    return;
  }
  const now = context.now();
  const session = resumed?.saved ?? save(state, lifetime);
  const hint = ticket.length > 0 && issued?.lifetime ? now + issued.lifetime : Infinity;
  const expires = Math.min(session.created + lifetime, hint);
  // A ticket takes the place of the session ID (RFC 5077 §3.4).
  const sessionId = ticket.length > 0 ? EMPTY : parameters.sessionId;
  store.set(key, encodeSession({ ...session, expires, sessionId, ticket }), Math.ceil(expires - now));
  yield forgettable(store, key);
}
