import { bytesToBinary, bytesToHex, copyBytes, isBytes, utf8Text } from '../base/bytes.js';
import { DtlsError, quote } from '../base/errors.js';
import { callHook, type HookContext } from '../base/hook.js';
import type { Eventual, Task } from '../base/task.js';
import type { PskIdentity, VerifiedIdentity } from './identity.js';

/** The identity and the key are both vectors with a 16-bit length (RFC 4279 §2). */
export const MAX_PSK_FIELD = 0xffff;

/** In bytes. A shorter key is within reach of a search, which one recorded handshake allows (RFC 4279 §7.2). */
export const ADVISED_PSK_SIZE = 16;

export interface ClientPsk {
  readonly identity: Uint8Array;
  readonly key: Uint8Array;
}

/** What a {@link PskLookup} is told beside the bytes of the identity. */
export interface PskContext extends HookContext {
  /** The identity as text, in the form of {@link PskIdentity.text}. */
  readonly text: string;
}

/**
 * Gives the key of an identity, or `undefined` if there is none. It may return a value, a promise or an Observable. If
 * it throws or never answers, only that handshake fails.
 *
 * The identity is only a claim until the session is emitted. In 1.3 the look-up may also be asked about the bytes of a
 * ticket that another implementation has issued.
 */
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
  const text =
    utf8Text(identity) ??
    bytesToBinary(identity).replace(/[\x80-\xff]/g, (byte) =>
      String.fromCharCode(0xdc00 + byte.charCodeAt(0)),
    );
  const claim: PskIdentity = { type: 'psk', bytes: copyBytes(identity), text };
  return claim as VerifiedIdentity & PskIdentity;
}

export function* findPsk(
  lookUp: PskLookup,
  { bytes, text }: PskIdentity,
  context: HookContext,
): Task<Uint8Array | undefined> {
  const key = yield* callHook('psk', () => lookUp(copyBytes(bytes), { ...context, text }));
  if (key === undefined || key === null) return undefined;
  if (isPskKey(key)) return key;
  throw new DtlsError('hook_failed', 'The psk hook must give a non-empty Uint8Array, or undefined.');
}

export function unknownPsk({ bytes }: PskIdentity): DtlsError {
  const name = quote(utf8Text(bytes) ?? `0x${bytesToHex(bytes)}`);
  return new DtlsError('unknown_psk_identity', `There is no key for the PSK identity ${name}.`);
}
