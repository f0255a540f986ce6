import { attempt } from '../base/attempt.js';
import { utf8ToBytes } from '../base/bytes.js';
import { DtlsError } from '../base/errors.js';
import { type Credential, signingWith } from '../crypto/credential.js';
import { derSignature } from '../crypto/portable/curves.js';
import {
  type CryptoProvider,
  type KeyType,
  NIST_NAMES,
  type SignatureAlgorithm,
  type Signer,
} from '../crypto/provider.js';
import { isEcdsaKey } from '../crypto/signature-schemes.js';
import { HASH_NAMES } from '../crypto/web-crypto.js';
import type { KeyHandle } from '../origin-bound/store.js';
import { parseCertificate } from './certificate.js';
import { HANDLE_ALGORITHMS } from './issuing.js';
import type { Library } from './library.js';

/** No data that a handshake signs starts like this, so a signature of it proves nothing to a peer. */
const PROBE = 'rxjs-dtls key check';

/** A credential whose key stays inside WebCrypto. The key is one of `HANDLE_ALGORITHMS`. */
export async function loadKeyHandle(
  library: Library,
  cert: Uint8Array,
  handle: KeyHandle,
  provider: CryptoProvider,
): Promise<Credential> {
  const publicKey = attempt(() => parseCertificate(library, cert).publicKey);
  if (publicKey === undefined) throw damaged('that cannot be read');
  const { type, spki } = publicKey;
  const sign = handleSigner(handle as CryptoKey, type);

  // A handle does not show its public half, so only a signature can tell whose it is.
  const algorithm: SignatureAlgorithm = { name: type === 'rsa' ? 'rsa-pss' : 'ecdsa', hash: 'sha256' };
  const probe = utf8ToBytes(PROBE);
  const signature = await Promise.resolve(sign(algorithm, probe)).catch(() => undefined);
  if (!signature || !(await provider.verify(publicKey, algorithm, probe, signature))) {
    throw damaged('whose key does not sign for it');
  }
  return { chain: [cert], spki, type, sign: signingWith(sign), serves: () => false };
}

/** Whether `handleSigner` can sign with it as a key of this type. */
export function isHandleFor({ algorithm, usages }: CryptoKey, type: KeyType): boolean {
  const { name, namedCurve, hash } = algorithm as Partial<EcKeyAlgorithm & RsaHashedKeyAlgorithm>;
  if (!usages.includes('sign')) return false;
  if (isEcdsaKey(type)) return namedCurve === NIST_NAMES[type];
  return type === 'rsa' ? name === 'RSA-PSS' && hash?.name === 'SHA-256' : name === 'Ed25519';
}

export function handleSigner(key: CryptoKey, type: KeyType): Signer {
  return async (algorithm, data) => {
    const signature = new Uint8Array(
      await crypto.subtle.sign(parametersOf(algorithm), key, new Uint8Array(data)),
    );
    return (isEcdsaKey(type) ? derSignature(type, signature) : undefined) ?? signature;
  };
}

function parametersOf(algorithm: SignatureAlgorithm): Algorithm | EcdsaParams | RsaPssParams {
  if (algorithm.name === 'ed25519') return { name: 'Ed25519' };
  if (algorithm.name === 'ecdsa') return { name: 'ECDSA', hash: HASH_NAMES[algorithm.hash] };
  // WebCrypto would use the key's own hash, whichever was asked for.
  if (algorithm.name === 'rsa-pss' && algorithm.hash === 'sha256') return HANDLE_ALGORITHMS.rsa;
  throw new DtlsError(
    'invalid_credential',
    `An RSA key in WebCrypto signs only with rsa-pss and sha256, and the peer wants ${algorithm.name} and ${algorithm.hash}. Allow the former on the peer.`,
    { alert: 'handshake_failure' },
  );
}

function damaged(how: string): Error {
  return new Error(`it holds a certificate ${how}. Forget that origin to start afresh.`);
}
