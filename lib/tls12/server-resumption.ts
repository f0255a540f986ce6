import { EMPTY } from '../bytes.js';
import { DtlsError } from '../errors.js';
import type { ServerContext } from '../handshake/context.js';
import { extendedMasterSecret, findExtension, sessionTicket } from '../handshake/extensions.js';
import type { ClientHello } from '../handshake/hello.js';
import type { Step } from '../handshake/machine.js';
import { MAX_TICKET_SIZE } from '../resumption/client.js';
import { load } from '../resumption/recall.js';
import { forgettable, type Resumable } from '../resumption/resumable.js';
import { decodeSession, encodeSession, type SavedSession } from '../resumption/saved-session.js';
import { recheckClient, SESSION_ID_SIZE, storeKey } from '../resumption/server.js';
import { openTicket, sealTicket } from '../resumption/tickets.js';
import { type Closed, save, type Terms } from './conclusion.js';
import { encodeNewSessionTicket } from './messages.js';

function* findSaved({ policy, now }: ServerContext, hello: ClientHello): Step<SavedSession | undefined> {
  const { resumption, crypto } = policy;
  const ticket = findExtension(hello.extensions, sessionTicket) ?? EMPTY;
  // With a ticket, the session ID is only a marker of the client's making (RFC 5077 §3.4).
  if (ticket.length > 0) {
    const state = resumption?.ticketKeys && openTicket(crypto, resumption.ticketKeys(now()), ticket);
    return state && decodeSession(state);
  }
  if (!resumption || hello.sessionId.length !== SESSION_ID_SIZE) return undefined;
  return yield* load(resumption.store, storeKey(hello.sessionId));
}

/** The session that the hello asks for, if it may be resumed. Anything else means a full handshake. */
export function* findSession(
  context: ServerContext,
  hello: ClientHello,
  { servername, fragmentLength }: { servername: string | undefined; fragmentLength: number | undefined },
): Step<Resumable | undefined> {
  const { resumption, dialect } = context.policy;
  if (!resumption || context.previous) return undefined;
  const saved = yield* findSaved(context, hello);
  if (
    saved?.version !== dialect.v12 ||
    !hello.suites.includes(saved.suite) ||
    saved.fragmentLength !== fragmentLength
  ) {
    return undefined;
  }
  const resumable = yield* recheckClient(context, hello, saved, servername);
  if (resumable && !hello.extensions.has(extendedMasterSecret.type)) {
    throw new DtlsError(
      'bad_resumption',
      'The client resumes without the extended master secret (RFC 7627 §5.3).',
    );
  }
  if (resumable && !findExtension(hello.extensions, sessionTicket)?.length) {
    yield forgettable(resumption.store, storeKey(hello.sessionId));
  }
  return resumable;
}

/** How a full handshake will be resumable: by ticket if the client takes one, and else by session ID. */
export function planResumption(
  { policy, previous }: ServerContext,
  { extensions }: ClientHello,
  isDeferred: boolean,
): Pick<Terms, 'sessionId' | 'ticketFollows'> {
  const { resumption, crypto } = policy;
  // A handshake that leaves the client's identity to a renegotiation has nothing worth resuming.
  if (!resumption || isDeferred || !extensions.has(extendedMasterSecret.type)) {
    return { sessionId: EMPTY, ticketFollows: false };
  }
  const ticketFollows = resumption.ticketKeys !== undefined && extensions.has(sessionTicket.type);
  return {
    sessionId: ticketFollows || previous ? EMPTY : crypto.randomBytes(SESSION_ID_SIZE),
    ticketFollows,
  };
}

/** Runs once the client's Finished has verified (RFC 5077 §3.3). */
export function* keepSession(state: Closed<ServerContext>): Step<void> {
  const { policy, dialogue, now, previous } = state.context;
  const { sessionId, ticketFollows } = state.terms;
  if (!policy.resumption || (!ticketFollows && sessionId.length === 0)) return;
  const { store, lifetime, ticketKeys } = policy.resumption;
  const session = encodeSession(save(state, lifetime));
  if (ticketFollows && ticketKeys) {
    const sealed = sealTicket(policy.crypto, ticketKeys(now())[0], session);
    // A renegotiation is not saved, but a GnuTLS client that once got a ticket waits for this message.
    const ticket = sealed.length <= MAX_TICKET_SIZE && !previous ? sealed : EMPTY;
    yield dialogue.send('new_session_ticket', encodeNewSessionTicket({ lifetime, ticket }));
  } else {
    store.set(storeKey(sessionId), session, lifetime);
    yield forgettable(store, storeKey(sessionId));
  }
}
