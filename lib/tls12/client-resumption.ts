import { bytesToHex, EMPTY, equalBytes, utf8ToBytes } from '../bytes.js';
import { struct, vector16, vector24 } from '../codec/writer.js';
import { clientCircumstances } from '../handshake/circumstances.js';
import type { ClientContext } from '../handshake/context.js';
import type { Step } from '../handshake/machine.js';

import { forgettable, load, recheck, type Resumable } from '../resumption/recall.js';
import { encodeSession } from '../resumption/saved-session.js';
import type { Task } from '../task.js';
import { type Closed, save } from './conclusion.js';
import type { NewSessionTicket } from './messages.js';

/** A hello has to fit in one record, with room to spare. */
export const MAX_TICKET_SIZE = 12 * 1024;
/** With a larger one the hello may need fragments, which many servers drop in silence. */
const BULKY_TICKET = 300;

/**
 * Names the server and who we are to it, so that a client with other credentials does not resume as us.
 * An origin-bound certificate that is forgotten or has expired thus takes its sessions with it.
 */
function storeKey({ policy, host, peer }: ClientContext, held: readonly Uint8Array[]): string {
  const own = [...policy.credentials.map(({ chain, spki }) => chain[0] ?? spki), ...held];
  const name = struct(
    vector16(utf8ToBytes(`${policy.dialect.name} ${host} ${peer.port} ${policy.recordSizeLimit}`)),
    vector16(policy.psk?.identity ?? EMPTY),
    own.map((der) => vector24(der)),
    [
      Number(policy.rawKey),
      Number(policy.originBound !== undefined),
      Number(policy.originBound?.encrypted === true),
    ],
  );
  return `client-${bytesToHex(policy.crypto.hash('sha256', name))}`;
}

function* ownCertificates(context: ClientContext): Task<Uint8Array[]> {
  const { trust } = context.policy;
  return trust ? (yield* trust.code.heldCertificates(context)).map(({ cert }) => cert) : [];
}

/** With the origin-bound certificates that it may have been made with. */
export type Recalled = Resumable & { readonly held: readonly Uint8Array[] };

/** The session to offer, if there is one. A renegotiation is for fresh keys, and offers none. */
export function* recallSession(context: ClientContext): Step<Recalled | undefined> {
  const { policy, previous } = context;
  const { resumption, psk } = policy;
  if (!resumption || previous) return undefined;
  const held = yield* ownCertificates(context);
  const key = storeKey(context, held);
  const saved = yield* load(resumption.store, key);
  if (!saved) return undefined;
  yield forgettable(resumption.store, key, saved.ticket.length > BULKY_TICKET);
  const resumable = yield* recheck(context, saved, {
    version: policy.dialect.v12,
    lifetime: resumption.lifetime,
    ...clientCircumstances(context),
    psk: psk && ((identity) => (equalBytes(identity, psk.identity) ? psk.key : undefined)),
    allowsAnonymous: false,
  });
  return resumable && { ...resumable, held };
}

/** Runs once the server's Finished has verified, since only then is a ticket valid (RFC 5077 §3.3). */
export function* rememberSession(
  state: Closed<ClientContext>,
  resumed: Resumable | undefined,
  issued: NewSessionTicket | undefined,
): Step<void> {
  const { context, terms } = state;
  const { resumption } = context.policy;
  const ticket = issued && issued.ticket.length <= MAX_TICKET_SIZE ? issued.ticket : EMPTY;
  if (!resumption || context.previous || (resumed && ticket.length === 0)) return;
  const { store, lifetime } = resumption;
  const held = yield* ownCertificates(context);
  // One that was forgotten meanwhile must not come back through this session.
  if (terms.ownCertificates?.some((shown) => !held.some((cert) => equalBytes(cert, shown)))) return;
  const key = storeKey(context, held);
  if (!terms.negotiated.extendedMasterSecret || ticket.length + terms.sessionId.length === 0) {
    store.delete(key);
    return;
  }
  const now = context.now();
  const session = resumed?.saved ?? save(state, lifetime);
  const hint = ticket.length > 0 && issued?.lifetime ? now + issued.lifetime : Infinity;
  const expires = Math.min(session.created + lifetime, hint);
  // A ticket takes the place of the session ID (RFC 5077 §3.4).
  const sessionId = ticket.length > 0 ? EMPTY : terms.sessionId;
  store.set(key, encodeSession({ ...session, expires, sessionId, ticket }), Math.ceil(expires - now));
  yield forgettable(store, key);
}
