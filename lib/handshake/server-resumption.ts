import { binaryToBytes, bytesToBinary, bytesToHex } from '../base/bytes.js';
import type { Task } from '../base/task.js';
import { findPsk, pskIdentity } from '../identity/psk.js';
import { obCert } from '../messages/extensions.js';
import type { ClientHello } from '../messages/hello.js';
import type { CipherSuite } from '../messages/suites.js';
import { decodeSession, encodeSession, type SavedSession } from '../persist/saved-session.js';
import type { SessionStore } from '../persist/session-store.js';
import { openTicket, sealTicket, type TicketKeys } from '../persist/tickets.js';
import type { ServerContext } from './context.js';
import type { Effect, Step } from './machine.js';
import { load, recheck, type ResumptionChecks } from './recheck.js';
import { type Resumable } from './resumable.js';
import { serverVerifyParams, type ServerVerifyContext } from './server-verify-params.js';

export const SESSION_ID_SIZE = 32;

const storeKey = (id: Uint8Array): string => `server-${bytesToHex(id)}`;

/** A ticket that holds the session itself. */
export function sealSession(
  { policy, now }: ServerContext,
  keys: TicketKeys,
  session: SavedSession,
): Uint8Array {
  return sealTicket(policy.crypto, keys(now())[0], encodeSession(session));
}

export function openSession(
  { policy, now }: ServerContext,
  keys: TicketKeys,
  ticket: Uint8Array,
): SavedSession | undefined {
  const state = openTicket(policy.crypto, keys(now()), ticket);
  return state && decodeSession(state);
}

export function* storeSession(
  store: SessionStore,
  id: Uint8Array,
  session: SavedSession,
  lifetime: number,
): Step<void> {
  store.set(storeKey(id), encodeSession(session), lifetime);
  yield forgettableSession(store, id);
}

export function* loadSession(store: SessionStore, id: Uint8Array): Task<SavedSession | undefined> {
  return id.length === SESSION_ID_SIZE ? yield* load(store, storeKey(id)) : undefined;
}

export function forgettableSession(store: SessionStore, id: Uint8Array): Effect {
  return { type: 'resumable', forget: forgetSession.bind(store, bytesToBinary(id)), isBulky: false };
}

/** Each session keeps a bound copy of this function, which takes half the memory of a closure over the store's key. */
function forgetSession(this: SessionStore, id: string): void {
  void this.delete(storeKey(binaryToBytes(id)));
}

/** The checks that a server makes of a client, both for resumption and for a session that was handed over. */
export function serverChecks(
  server: ServerVerifyContext,
  servername: string | undefined,
): Omit<ResumptionChecks, 'suites' | 'lifetime'> {
  const { psk, credentials, trust, clientAuth } = server.policy;
  return {
    ...serverVerifyParams(server, servername),
    *keyOf(identity) {
      return psk && (yield* findPsk(psk, pskIdentity(identity), { address: server.peer, servername }));
    },
    // A server without a key of its own knows every client by a PSK.
    allowsAnonymous: credentials.length > 0 && (trust === undefined || clientAuth === 'optional'),
  };
}

/** `recheck`, for the session that a hello asks to resume. */
export function* recheckClient<S extends CipherSuite>(
  context: ServerContext,
  hello: ClientHello,
  saved: SavedSession,
  { suites, servername }: Pick<ResumptionChecks<S>, 'suites' | 'servername'>,
): Task<Resumable<S> | undefined> {
  const { resumption, originBound } = context.policy;
  if (!resumption) return undefined;
  const checks = serverChecks(context, servername);
  return yield* recheck(context, saved, {
    suites,
    lifetime: resumption.lifetime,
    ...checks,
    allowsAnonymous: checks.allowsAnonymous && !(originBound && hello.extensions.has(obCert.type)),
  });
}
