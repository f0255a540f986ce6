import { EMPTY } from '../base/bytes.js';
import { DtlsError } from '../base/errors.js';
import { MAX_TICKET_SIZE } from '../handshake/client-resumption.js';
import type { ServerContext, ServerPolicy } from '../handshake/context.js';
import type { Step } from '../handshake/machine.js';
import type { Resumable } from '../handshake/resumable.js';
import {
  recheckClient,
  SESSION_ID_SIZE,
  forgettableSession,
  loadSession,
  openSession,
  sealSession,
  storeSession,
} from '../handshake/server-resumption.js';
import { extendedMasterSecret, findExtension, sessionTicket } from '../messages/extensions.js';
import type { ClientHello } from '../messages/hello.js';
import type { Suite12 } from '../messages/suites.js';
import type { SavedSession } from '../persist/saved-session.js';
import type { FinishedHandshake } from './finished.js';
import { encodeNewSessionTicket } from './messages.js';
import { save } from './saved.js';
import type { SecurityParameters } from './security-parameters.js';

function* findSaved(
  context: ServerContext,
  { store, ticketKeys }: NonNullable<ServerPolicy['resumption']>,
  hello: ClientHello,
): Step<SavedSession | undefined> {
  const ticket = findExtension(hello.extensions, sessionTicket) ?? EMPTY;
  // With a ticket, the session ID is only a marker of the client's making (RFC 5077 §3.4).
  if (ticket.length > 0) return ticketKeys && openSession(context, ticketKeys, ticket);
  return yield* loadSession(store, hello.sessionId);
}

/** The session that the hello asks for, if it may be resumed. Anything else means a full handshake. */
export function* findSession(
  context: ServerContext,
  hello: ClientHello,
  { servername, fragmentLength }: { servername: string | undefined; fragmentLength: number | undefined },
): Step<Resumable<Suite12> | undefined> {
  const { resumption, suites12: suites } = context.policy;
  if (!resumption || context.previous) return undefined;
  const saved = yield* findSaved(context, resumption, hello);
  if (!saved || !hello.suites.includes(saved.suite) || saved.fragmentLength !== fragmentLength) {
    return undefined;
  }
  const resumable = yield* recheckClient(context, hello, saved, { suites, servername });
  if (resumable && !hello.extensions.has(extendedMasterSecret.type)) {
    throw new DtlsError(
      'bad_resumption',
      'The client resumes without the extended master secret (RFC 7627 §5.3).',
    );
  }
  if (resumable && !findExtension(hello.extensions, sessionTicket)?.length) {
    yield forgettableSession(resumption.store, hello.sessionId);
  }
  return resumable;
}

/** How a full handshake will be resumable: by ticket if the client takes one, and else by session ID. */
export function planResumption(
  { policy, previous }: ServerContext,
  { extensions }: ClientHello,
  isDeferred: boolean,
): Pick<SecurityParameters, 'sessionId' | 'ticketFollows'> {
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
export function* saveSession(state: FinishedHandshake<ServerContext>): Step<void> {
  const { policy, transcript, previous } = state.context;
  const { sessionId, ticketFollows } = state.parameters;
  if (!policy.resumption || (!ticketFollows && sessionId.length === 0)) return;
  const { store, lifetime, ticketKeys } = policy.resumption;
  const session = save(state, lifetime);
  if (ticketFollows && ticketKeys) {
    const sealed = sealSession(state.context, ticketKeys, session);
    // A renegotiation is not saved, but a GnuTLS client that once got a ticket waits for this message.
    const ticket = sealed.length <= MAX_TICKET_SIZE && !previous ? sealed : EMPTY;
    yield transcript.send('new_session_ticket', encodeNewSessionTicket({ lifetime, ticket }));
  } else {
    yield* storeSession(store, sessionId, session, lifetime);
  }
}
