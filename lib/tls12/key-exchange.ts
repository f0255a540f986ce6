import { struct, vector16 } from '../codec/writer.js';
import type { KeyKind, KeyShare } from '../crypto/provider.js';
import { DtlsError } from '../errors.js';
import type { SignatureScheme } from '../handshake/algorithms.js';
import type { KeyExchange } from '../handshake/suites.js';
import type { Credential } from '../identity/credential.js';
import { type Task, wait } from '../task.js';
import type { DigitallySigned } from './messages.js';

/** A credential, and the scheme that it signs with for this peer. */
export interface Signing {
  readonly credential: Credential;
  readonly scheme: SignatureScheme;
}

export function* sign({ credential, scheme }: Signing, data: Uint8Array): Task<DigitallySigned> {
  return { scheme: scheme.id, signature: yield* wait(credential.sign(scheme.algorithm, data)) };
}

/** RFC 8422 §5.3. */
export function keyExchangeFor(kind: KeyKind): KeyExchange {
  return kind === 'rsa' ? 'ecdhe_rsa' : 'ecdhe_ecdsa';
}

export function* agree(share: KeyShare, peerKey: Uint8Array): Task<Uint8Array> {
  const secret = yield* wait(share.agree(peerKey));
  if (secret === undefined) {
    throw new DtlsError('illegal_parameter', "The peer's ECDH key is not a valid point.");
  }
  return secret;
}

/** RFC 4279 §2, and RFC 5489 §2 when there is an ECDH secret too. */
export function pskPremaster(
  key: Uint8Array,
  ecdhSecret: Uint8Array = new Uint8Array(key.length),
): Uint8Array {
  return struct(vector16(ecdhSecret), vector16(key));
}
