import type { AlgorithmIdentifier } from '@peculiar/asn1-x509';
import { attempt } from '../base/attempt.js';
import type { HashName, SignatureAlgorithm } from '../crypto/provider.js';
import { decode } from './der.js';
import type { Library } from './library.js';

/** An algorithm, or the name of one that is refused. */
export type CertificateSignature = SignatureAlgorithm | { readonly name: 'refused'; readonly what: string };

/** RFC 3279 §2.2, RFC 4055 §5, RFC 5758 §3.2, RFC 8410 §3. */
const ALGORITHMS: Readonly<Record<string, CertificateSignature>> = {
  '1.2.840.10045.4.1': { name: 'refused', what: 'SHA-1' },
  '1.2.840.10045.4.3.2': { name: 'ecdsa', hash: 'sha256' },
  '1.2.840.10045.4.3.3': { name: 'ecdsa', hash: 'sha384' },
  '1.2.840.10045.4.3.4': { name: 'ecdsa', hash: 'sha512' },
  '1.2.840.113549.1.1.4': { name: 'refused', what: 'MD5' },
  '1.2.840.113549.1.1.5': { name: 'refused', what: 'SHA-1' },
  '1.2.840.113549.1.1.11': { name: 'rsa-pkcs1', hash: 'sha256' },
  '1.2.840.113549.1.1.12': { name: 'rsa-pkcs1', hash: 'sha384' },
  '1.2.840.113549.1.1.13': { name: 'rsa-pkcs1', hash: 'sha512' },
  '1.3.101.112': { name: 'ed25519' },
};

const PSS_HASHES: Readonly<Record<string, HashName>> = {
  '2.16.840.1.101.3.4.2.1': 'sha256',
  '2.16.840.1.101.3.4.2.2': 'sha384',
  '2.16.840.1.101.3.4.2.3': 'sha512',
};

/** No longer salt fits into a signature by the largest key. */
const MAX_SALT_LENGTH = 1024;

export function readSignatureAlgorithm(
  library: Library,
  identifier: AlgorithmIdentifier,
): CertificateSignature {
  const { algorithm } = identifier;
  if (algorithm !== library.rsa.id_RSASSA_PSS) {
    return ALGORITHMS[algorithm] ?? { name: 'refused', what: `algorithm ${algorithm.slice(0, 64)}` };
  }
  return (
    attempt(() => readPss(library, identifier)) ?? {
      name: 'refused',
      what: 'RSA-PSS other than with one SHA-2 hash',
    }
  );
}

/** RFC 4055 §3.1. Neither `node:crypto` nor WebCrypto takes another hash for the mask. */
function readPss(library: Library, { parameters }: AlgorithmIdentifier): SignatureAlgorithm | undefined {
  const { rsa, pkix } = library;
  const { hashAlgorithm, maskGenAlgorithm, saltLength, trailerField } = decode(
    library,
    parameters,
    rsa.RsaSaPssParams,
  );
  const maskHash = decode(library, maskGenAlgorithm.parameters, pkix.AlgorithmIdentifier);
  const hash = PSS_HASHES[hashAlgorithm.algorithm];
  const isUsual =
    maskGenAlgorithm.algorithm === rsa.id_mgf1 &&
    maskHash.algorithm === hashAlgorithm.algorithm &&
    trailerField === 1;
  // To OpenSSL, a negative length means any.
  const hasSalt = Number.isInteger(saltLength) && saltLength >= 0 && saltLength <= MAX_SALT_LENGTH;
  return hash && isUsual && hasSalt ? { name: 'rsa-pss', hash, saltLength } : undefined;
}
