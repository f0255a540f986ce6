import { copyBytes, isBytes, bytesToHex, utf8Text } from '../bytes.js';
import { DtlsError, quote } from '../errors.js';
import { callHook, type HookContext } from '../hook.js';
import type { Eventual, Task } from '../task.js';
import type { PskIdentity, VerifiedIdentity } from './identity.js';

/** Both are 16-bit vectors (RFC 4279 §2). */
export const MAX_PSK_FIELD = 0xffff;

export interface ClientPsk {
  readonly identity: Uint8Array;
  readonly key: Uint8Array;
}

export interface PskContext extends HookContext {
  /** The identity as text, if it is UTF-8. */
  readonly text: string | undefined;
}

/** Gives the key for an identity, or nothing if there is none. The identity is only a claim at this point. */
export type PskLookup = (
  identity: Uint8Array,
  context: PskContext,
) => Eventual<Uint8Array | undefined | null>;

export function isPskKey(key: unknown): key is Uint8Array {
  return isBytes(key) && key.length > 0 && key.length <= MAX_PSK_FIELD;
}

/**
 * Branded without a check, since the key goes into the handshake's secrets and so Finished is the check. No
 * `Established` can hold this identity without a `FinishedChecked`.
 */
export function pskIdentity(identity: Uint8Array): VerifiedIdentity & PskIdentity {
  const claim: PskIdentity = { type: 'psk', identity: copyBytes(identity), text: utf8Text(identity) };
  return claim as VerifiedIdentity & PskIdentity;
}

export function* findPsk(
  lookUp: PskLookup,
  { identity, text }: PskIdentity,
  context: HookContext,
): Task<Uint8Array | undefined> {
  const key = yield* callHook('psk', () => lookUp(copyBytes(identity), { ...context, text }));
  if (key === undefined || key === null) return undefined;
  if (isPskKey(key)) return key;
  throw new DtlsError('hook_failed', 'The psk hook must give a non-empty Uint8Array, or undefined.');
}

export function unknownPsk({ identity, text }: PskIdentity): DtlsError {
  const name = quote(text ?? `0x${bytesToHex(identity)}`);
  return new DtlsError('unknown_psk_identity', `There is no key for the PSK identity ${name}.`);
}
