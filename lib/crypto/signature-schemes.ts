import { type CurveName, type KeyType, NIST_NAMES, type SignatureAlgorithm } from './provider.js';

export interface SignatureScheme {
  readonly id: number;
  readonly algorithm: SignatureAlgorithm;
  /** The type of key that the scheme is for. Before 1.3 an ECDSA scheme fixes only the hash, and fits any curve. */
  readonly key: KeyType;
}

/** RFC 8446 §4.2.3, whose code points hold for 1.2 as well, in our order of preference. */
export const SIGNATURE_SCHEMES: readonly SignatureScheme[] = [
  { id: 0x0403, algorithm: { name: 'ecdsa', hash: 'sha256' }, key: 'p256' },
  { id: 0x0503, algorithm: { name: 'ecdsa', hash: 'sha384' }, key: 'p384' },
  { id: 0x0603, algorithm: { name: 'ecdsa', hash: 'sha512' }, key: 'p521' },
  { id: 0x0807, algorithm: { name: 'ed25519' }, key: 'ed25519' },
  { id: 0x0804, algorithm: { name: 'rsa-pss', hash: 'sha256' }, key: 'rsa' },
  { id: 0x0805, algorithm: { name: 'rsa-pss', hash: 'sha384' }, key: 'rsa' },
  { id: 0x0806, algorithm: { name: 'rsa-pss', hash: 'sha512' }, key: 'rsa' },
  { id: 0x0401, algorithm: { name: 'rsa-pkcs1', hash: 'sha256' }, key: 'rsa' },
  { id: 0x0501, algorithm: { name: 'rsa-pkcs1', hash: 'sha384' }, key: 'rsa' },
  { id: 0x0601, algorithm: { name: 'rsa-pkcs1', hash: 'sha512' }, key: 'rsa' },
];

/** What we list in signature_algorithms. */
export const SCHEME_IDS: readonly number[] = SIGNATURE_SCHEMES.map(({ id }) => id);

export function isEcdsaKey(type: KeyType): type is CurveName {
  return type in NIST_NAMES;
}

export function schemeFits(scheme: SignatureScheme, type: KeyType): boolean {
  return scheme.algorithm.name === 'ecdsa' ? isEcdsaKey(type) : scheme.key === type;
}

/** The best scheme for our key among those that the peer can verify. */
export function chooseScheme(type: KeyType, accepted: readonly number[]): SignatureScheme | undefined {
  const usable = SIGNATURE_SCHEMES.filter(
    (scheme) => schemeFits(scheme, type) && accepted.includes(scheme.id),
  );
  return usable.find((scheme) => scheme.key === type) ?? usable[0];
}
