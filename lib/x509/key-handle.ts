import { p256 } from '@noble/curves/nist.js';
import { utf8ToBytes } from '../base/bytes.js';
import { DtlsError } from '../base/errors.js';
import type { Credential } from '../crypto/credential.js';
import type { CryptoProvider, SignatureAlgorithm, Signer } from '../crypto/provider.js';
import { HASH_NAMES } from '../crypto/web-crypto.js';
import type { KeyHandle } from '../origin-bound/store.js';
import { parseCertificate } from './certificate.js';
import { attempt } from './der.js';
import { HANDLE_ALGORITHMS } from './issuing.js';
import type { Library } from './library.js';

/** No handshake starts like this, so its signature proves nothing to a peer. */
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
  const sign = (type === 'rsa' ? rsaSigner : ecdsaSigner)(handle as CryptoKey);

  // A handle does not show its public half, so only a signature can tell whose it is.
  const algorithm: SignatureAlgorithm = { name: type === 'rsa' ? 'rsa-pss' : 'ecdsa', hash: 'sha256' };
  const probe = utf8ToBytes(PROBE);
  const signature = await Promise.resolve(sign(algorithm, probe)).catch(() => undefined);
  if (!signature || !(await provider.verify(publicKey, algorithm, probe, signature))) {
    throw damaged('whose key does not sign for it');
  }
  return { chain: [cert], spki, type, sign, serves: () => false };
}

function ecdsaSigner(key: CryptoKey): Signer {
  return async (algorithm, data) => {
    if (algorithm.name !== 'ecdsa') throw cannotSign(algorithm, 'ecdsa');
    const signature = await signWith(key, { name: 'ECDSA', hash: HASH_NAMES[algorithm.hash] }, data);
    // WebCrypto gives r and s side by side, where TLS takes DER (RFC 8422 §5.4).
    return p256.Signature.fromBytes(signature, 'compact').toBytes('der');
  };
}

function rsaSigner(key: CryptoKey): Signer {
  return async (algorithm, data) => {
    // WebCrypto would use the key's own hash, whichever was asked for.
    if (algorithm.name !== 'rsa-pss' || algorithm.hash !== 'sha256') {
      throw cannotSign(algorithm, 'rsa-pss and sha256');
    }
    return signWith(key, HANDLE_ALGORITHMS.rsa, data);
  };
}

async function signWith(
  key: CryptoKey,
  parameters: EcdsaParams | RsaPssParams,
  data: Uint8Array,
): Promise<Uint8Array> {
  return new Uint8Array(await crypto.subtle.sign(parameters, key, new Uint8Array(data)));
}

function damaged(how: string): Error {
  return new Error(`it holds a certificate ${how}. Forget that origin to start afresh.`);
}

function cannotSign(asked: SignatureAlgorithm, possible: string): DtlsError {
  const name = 'hash' in asked ? `${asked.name} and ${asked.hash}` : asked.name;
  return new DtlsError(
    'invalid_credential',
    `The origin-bound key signs only with ${possible}, and the server wants ${name}. Allow the former on the server.`,
    { alert: 'handshake_failure' },
  );
}
