import { concatBytes, EMPTY, equalBytes } from '../bytes.js';
import { Reader } from '../codec/reader.js';
import { DtlsError } from '../errors.js';
import type { ServerContext } from '../handshake/context.js';
import { findExtension } from '../handshake/extensions.js';
import type { ClientHello } from '../handshake/hello.js';
import type { Step } from '../handshake/machine.js';
import type { CipherSuite } from '../handshake/suites.js';
import type { VerifiedIdentity } from '../identity/identity.js';
import { findPsk, pskIdentity, unknownPsk } from '../identity/psk.js';
import { MAX_TICKET_SIZE } from '../resumption/client.js';
import { load } from '../resumption/recall.js';
import { forgettable, type Resumable } from '../resumption/resumable.js';
import { decodeSession, encodeSession, type SavedSession } from '../resumption/saved-session.js';
import { recheckClient, SESSION_ID_SIZE, storeKey } from '../resumption/server.js';
import { openTicket, sealTicket } from '../resumption/tickets.js';
import type { Task } from '../task.js';
import type { Closed } from './conclusion.js';
import { beforeBinders, offeredPsks, PSK_DHE_KE, PSK_KE, pskModes } from './extensions.js';
import { encodeNewSessionTicket } from './messages.js';
import { savedFor } from './saved.js';
import type { Choice } from './server-choice.js';
import { scheduleOf } from './traffic.js';

/** Each may cost a call to a hook. Our own client names two. */
const MAX_IDENTITIES = 4;

/** Begins each of our tickets, so that one which has expired is not taken for the name of an external key. */
const TICKET_MARK = Uint8Array.of(0, 0x72, 0x78, 1);

const ticketIn = (identity: Uint8Array): Uint8Array | undefined =>
  equalBytes(identity.subarray(0, TICKET_MARK.length), TICKET_MARK)
    ? identity.subarray(TICKET_MARK.length)
    : undefined;

export interface SelectedPsk {
  readonly index: number;
  readonly key: Uint8Array;
  readonly peer: VerifiedIdentity | Resumable;
  /** The client takes no key exchange with it, and so has no forward secrecy. */
  readonly isAlone: boolean;
}

/** Without ticket keys, a ticket is the name of a session in the store. */
function* openSaved({ policy, now }: ServerContext, ticket: Uint8Array): Task<SavedSession | undefined> {
  const { resumption, crypto } = policy;
  if (resumption?.ticketKeys) {
    const state = openTicket(crypto, resumption.ticketKeys(now()), ticket);
    return state && decodeSession(state);
  }
  return resumption && ticket.length === SESSION_ID_SIZE
    ? yield* load(resumption.store, storeKey(ticket))
    : undefined;
}

function* findKey(
  context: ServerContext,
  hello: ClientHello,
  identities: readonly Uint8Array[],
  { suite, servername }: { suite: CipherSuite; servername: string | undefined },
): Task<Omit<SelectedPsk, 'isAlone'> | undefined> {
  const { psk, dialect } = context.policy;
  for (const [index, ticket] of identities.map(ticketIn).entries()) {
    const saved = ticket && (yield* openSaved(context, ticket));
    const peer =
      saved?.version === dialect.v13 ? yield* recheckClient(context, hello, saved, servername) : undefined;
    if (peer?.suite.hash === suite.hash) return { index, key: peer.saved.secret, peer };
  }
  if (!psk || suite.hash !== 'sha256') return undefined;
  // Tickets come first in a hello, so from the end the hook is seldom asked about another server's.
  for (const [index, name] of [...identities.entries()].reverse()) {
    if (ticketIn(name)) continue;
    const peer = pskIdentity(name);
    const key = yield* findPsk(psk, peer, { address: context.peer, servername });
    if (key) return { index, key, peer };
  }
  return undefined;
}

/** Selects one of the hello's PSKs and checks its binder (RFC 8446 §4.2.11). The transcript ends with that hello. */
export function* selectPsk(
  context: ServerContext,
  hello: ClientHello,
  { suite, group }: Choice,
  servername: string | undefined,
): Step<SelectedPsk | undefined> {
  const offered = findExtension(hello.extensions, offeredPsks);
  if (!offered) return undefined;
  const { identities, binders } = offered;
  if (identities.length !== binders.length) {
    throw new DtlsError('illegal_parameter', 'The client did not send one binder for each PSK.');
  }
  const modes = findExtension(hello.extensions, pskModes) ?? [];
  const isAlone = !group || !modes.includes(PSK_DHE_KE);
  if (isAlone && !modes.includes(PSK_KE)) return undefined;

  const names = identities.slice(0, MAX_IDENTITIES).map(({ identity }) => identity);
  const found = yield* findKey(context, hello, names, { suite, servername });
  if (!found) return undefined;
  const bound = beforeBinders(context.dialogue.transcript13, binders);
  const expected = scheduleOf(context.policy, suite).binder(found.key, 'saved' in found.peer, bound);
  if (!equalBytes(expected, binders[found.index] ?? EMPTY)) {
    const problem = "The binder of the client's hello is wrong. Check for a key mismatch: compare the PSKs.";
    throw new DtlsError('key_mismatch', problem, { alert: 'decrypt_error' });
  }
  // Only now, or whoever has seen a ticket could have its session forgotten.
  const [{ resumption }, ticket] = [context.policy, ticketIn(names[found.index] ?? EMPTY)];
  if (ticket && resumption && !resumption.ticketKeys) yield forgettable(resumption.store, storeKey(ticket));
  return { ...found, isAlone };
}

/** The error for a hello that has nothing but PSKs to go by, if none was selected. */
export function refusePsks({ extensions }: ClientHello): DtlsError | undefined {
  const last = findExtension(extensions, offeredPsks)?.identities.at(-1);
  return last && unknownPsk(pskIdentity(last.identity));
}

/** The external key by which the client is known, now or in the session that it resumes. */
export function externalKeyOf(psk: SelectedPsk | undefined): Uint8Array | undefined {
  return psk && ('saved' in psk.peer ? psk.peer.psk : psk.key);
}

/** Runs once the client's Finished has verified (§4.6.1). */
export function* issueTicket(closed: Closed<ServerContext>, psk: SelectedPsk | undefined): Step<void> {
  const { policy, dialogue, now } = closed.context;
  const { resumption, crypto } = policy;
  if (!resumption) return;
  const resumed = psk && 'saved' in psk.peer ? psk.peer : undefined;
  const session = savedFor(closed, resumption.lifetime, resumed?.saved, externalKeyOf(psk))(EMPTY);
  const lifetime = Math.floor(session.expires - now());
  const { ticketKeys, store } = resumption;
  const state = encodeSession(session);
  const ticket = ticketKeys
    ? sealTicket(crypto, ticketKeys(now())[0], state)
    : crypto.randomBytes(SESSION_ID_SIZE);
  if (lifetime < 1000 || ticket.length > MAX_TICKET_SIZE) return;
  if (!ticketKeys) {
    store.set(storeKey(ticket), state, lifetime);
    yield forgettable(store, storeKey(ticket));
  }
  const ageAdd = new Reader(crypto.randomBytes(4), 'random').uint32();
  yield dialogue.send(
    'new_session_ticket',
    encodeNewSessionTicket({ lifetime, ageAdd, nonce: EMPTY, ticket: concatBytes(TICKET_MARK, ticket) }),
  );
}
