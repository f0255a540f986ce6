import { keyToSaveUnder, MAX_TICKET_SIZE } from '../handshake/client-resumption.js';
import type { ClientContext } from '../handshake/context.js';
import type { Step } from '../handshake/machine.js';
import { forgettable, type CachedSession } from '../handshake/resumable.js';
import { encodeSession, type SavedSession } from '../persist/saved-session.js';
import type { SessionStore } from '../persist/session-store.js';
import type { FinishedHandshake } from './finished.js';
import type { NewSessionTicket } from './messages.js';
import { savedFor } from './saved.js';

/**
 * How many tickets of one session are saved. Each replaces the ticket before, and costs a write to the user's store.
 */
const MAX_TICKETS = 4;

/** Returns a function that stores the server's tickets as they come, and keeps nothing else of the handshake alive. */
export function* saveTickets(
  handshake: FinishedHandshake<ClientContext>,
  resumed: CachedSession | undefined,
  shown: readonly Uint8Array[] | undefined,
): Step<((ticket: NewSessionTicket) => void) | undefined> {
  const { context } = handshake;
  const { resumption, psk } = context.policy;
  const key = resumption?.tickets ? yield* keyToSaveUnder(context, shown ?? resumed?.held) : undefined;
  if (!resumption || key === undefined) return undefined;
  yield forgettable(resumption.store, key);
  const save = savedFor(handshake, resumption.lifetime, resumed?.saved, psk?.key);
  return ticketSaver(resumption.store, key, save, context.now);
}

function ticketSaver(
  store: SessionStore,
  key: string,
  save: (nonce: Uint8Array) => SavedSession,
  clock: () => number,
) {
  let count = 0;
  return ({ lifetime, ageAdd, nonce, ticket }: NewSessionTicket): void => {
    if (ticket.length > MAX_TICKET_SIZE || count++ >= MAX_TICKETS) return;
    const [session, now] = [save(nonce), Math.floor(clock())];
    const expires = Math.min(session.expires, now + lifetime);
    if (expires <= now) return;
    store.set(
      key,
      encodeSession({ ...session, expires, ticket, ageOffset: (ageAdd - now) >>> 0 }),
      Math.ceil(expires - now),
    );
  };
}
