import type { AlgorithmIdentifier } from '@peculiar/asn1-x509';
import type { HashName, SignatureAlgorithm } from '../crypto/provider.js';
import { attempt, decode } from './der.js';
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

const PSS_HASHES: Readonly<Record<string, { hash: HashName; size: number }>> = {
  '2.16.840.1.101.3.4.2.1': { hash: 'sha256', size: 32 },
  '2.16.840.1.101.3.4.2.2': { hash: 'sha384', size: 48 },
  '2.16.840.1.101.3.4.2.3': { hash: 'sha512', size: 64 },
};

export function readSignatureAlgorithm(
  library: Library,
  identifier: AlgorithmIdentifier,
): CertificateSignature {
  const { algorithm } = identifier;
  if (algorithm !== library.rsa.id_RSASSA_PSS) {
    return ALGORITHMS[algorithm] ?? { name: 'refused', what: `algorithm ${algorithm.slice(0, 64)}` };
  }
  const hash = attempt(() => pssHashOf(library, identifier));
  if (hash !== undefined) return { name: 'rsa-pss', hash };
  return { name: 'refused', what: 'RSA-PSS other than with one SHA-2 hash and a salt as long as that hash' };
}

/** RFC 4055 §3.1, with the parameters that TLS itself uses (RFC 8446 §4.2.3). */
function pssHashOf(library: Library, { parameters }: AlgorithmIdentifier): HashName | undefined {
  const { rsa, pkix } = library;
  const pss = decode(library, parameters, rsa.RsaSaPssParams);
  const maskHash = decode(library, pss.maskGenAlgorithm.parameters, pkix.AlgorithmIdentifier);
  const known = PSS_HASHES[pss.hashAlgorithm.algorithm];
  const usual =
    pss.maskGenAlgorithm.algorithm === rsa.id_mgf1 &&
    maskHash.algorithm === pss.hashAlgorithm.algorithm &&
    pss.saltLength === known?.size &&
    pss.trailerField === 1;
  return usual ? known.hash : undefined;
}
