import { bytesToHex, EMPTY, equalBytes, utf8ToBytes } from '../base/bytes.js';
import { type Task, wait } from '../base/task.js';
import { struct, vector16, vector24 } from '../codec/writer.js';
import { clientVerifyParams } from './client-verify-params.js';
import type { ClientContext } from './context.js';
import type { Step } from './machine.js';
import { load, recheck } from './recheck.js';
import { forgettable, type CachedSession } from './resumable.js';

/** A hello has to fit in one record, with room to spare. */
export const MAX_TICKET_SIZE = 12 * 1024;
/** With a larger ticket the hello may need fragments, which many servers drop in silence. */
const BULKY_TICKET = 300;

/**
 * The store's key covers both the server and our own credentials, so that a client with other credentials does not
 * resume our session. Once an origin-bound certificate is forgotten or has expired, its sessions are not found either.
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
  const { trust, publicKeyCode } = context.policy;
  return trust ? (yield* publicKeyCode().heldCertificates(context)).map(({ cert }) => cert) : [];
}

/** The session to offer, if there is one. A renegotiation is for fresh keys, and offers none. */
export function* loadCachedSession(context: ClientContext): Step<CachedSession | undefined> {
  const { policy, previous } = context;
  const { resumption, psk } = policy;
  if (!resumption || previous) return undefined;
  const held = yield* ownCertificates(context);
  const key = storeKey(context, held);
  const saved = yield* load(resumption.store, key);
  if (!saved) return undefined;
  yield forgettable(resumption.store, key, saved.ticket.length > BULKY_TICKET);
  const resumable = yield* recheck(context, saved, {
    suites: [...policy.suites13, ...policy.suites12],
    lifetime: resumption.lifetime,
    ...clientVerifyParams(context),
    keyOf: (identity) => wait(psk && equalBytes(identity, psk.identity) ? psk.key : undefined),
    allowsAnonymous: false,
  });
  return resumable && { ...resumable, held };
}

/**
 * Returns the store's key for a new session, or `undefined` if a certificate in `shown` has been forgotten meanwhile. A
 * saved session would otherwise bring that identity back.
 */
export function* keyToSaveUnder(
  context: ClientContext,
  shown: readonly Uint8Array[] = [],
): Task<string | undefined> {
  const held = yield* ownCertificates(context);
  return shown.every((one) => held.some((cert) => equalBytes(cert, one)))
    ? storeKey(context, held)
    : undefined;
}
