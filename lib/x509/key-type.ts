import { bytesToNumberBE } from '@noble/curves/utils.js';
import type { RSAPublicKey } from '@peculiar/asn1-rsa';
import type { AlgorithmIdentifier } from '@peculiar/asn1-x509';
import type { DtlsError } from '../base/errors.js';
import type { CurveName, KeyType } from '../crypto/provider.js';
import { badCredential } from './blocks.js';
import { decode } from './der.js';
import type { Library } from './library.js';
import { UnsupportedKey } from './unusable.js';

const MIN_RSA_BITS = 2048;
/** The upper bounds limit the work that a peer can ask for with one signature. */
const MAX_RSA_BITS = 8192;
const MAX_RSA_EXPONENT = 2n ** 33n - 1n;

export const SUPPORTED_KEYS = `P-256, P-384, P-521, Ed25519, or RSA of ${MIN_RSA_BITS} to ${MAX_RSA_BITS} bits`;

/** The error for an option that holds `what`, which names an `UnsupportedKey`. */
export function holdsUnsupported(option: string, what: string): DtlsError {
  return badCredential(option, `holds ${what}, which is not supported. Use ${SUPPORTED_KEYS}`);
}

const ID_ED25519 = '1.3.101.112';
/** RFC 5480 §2.1.1.1. */
const CURVE_IDS: Readonly<Record<CurveName, string>> = {
  p256: '1.2.840.10045.3.1.7',
  p384: '1.3.132.0.34',
  p521: '1.3.132.0.35',
};

const OTHER_KEYS: Readonly<Record<string, string>> = {
  '1.2.840.10040.4.1': 'a DSA key',
  '1.2.840.113549.1.1.10': 'an RSA key that is restricted to PSS',
  '1.3.101.110': 'an X25519 key',
  '1.3.101.111': 'an X448 key',
  '1.3.101.113': 'an Ed448 key',
  '1.3.132.0.10': 'a secp256k1 key',
};

/** The inverse of `keyTypeOf`. */
export function algorithmOf(library: Library, type: KeyType): AlgorithmIdentifier {
  const { pkix, ecc, rsa } = library;
  if (type === 'rsa') return rsa.rsaEncryption;
  if (type === 'ed25519') return new pkix.AlgorithmIdentifier({ algorithm: ID_ED25519 });
  const parameters = library.schema.AsnConvert.serialize(
    new ecc.ECParameters({ namedCurve: CURVE_IDS[type] }),
  );
  return new pkix.AlgorithmIdentifier({ algorithm: ecc.id_ecPublicKey, parameters });
}

/** RFC 3279 §2.3.1, RFC 5480 §2.1.1, RFC 8410 §3. */
export function keyTypeOf(library: Library, { algorithm, parameters }: AlgorithmIdentifier): KeyType {
  if (algorithm === library.rsa.id_rsaEncryption) return 'rsa';
  if (algorithm === ID_ED25519) return 'ed25519';
  if (algorithm !== library.ecc.id_ecPublicKey) throw unsupported(algorithm);
  return curveOf(decode(library, parameters, library.ecc.ECParameters).namedCurve);
}

export function curveOf(namedCurve: string | undefined): CurveName {
  const curve = (Object.keys(CURVE_IDS) as CurveName[]).find((name) => CURVE_IDS[name] === namedCurve);
  if (curve) return curve;
  throw namedCurve === undefined
    ? new UnsupportedKey('an EC key without a named curve')
    : unsupported(namedCurve);
}

export function checkRsaBounds({ modulus, publicExponent }: RSAPublicKey): void {
  const bits = bytesToNumberBE(new Uint8Array(modulus)).toString(2).length;
  if (bits < MIN_RSA_BITS || bits > MAX_RSA_BITS) throw new UnsupportedKey(`an RSA key of ${bits} bits`);
  const exponent = bytesToNumberBE(new Uint8Array(publicExponent));
  if (exponent < 3n || exponent > MAX_RSA_EXPONENT || exponent % 2n === 0n) {
    throw new UnsupportedKey('an RSA key with an unusual public exponent');
  }
}

function unsupported(oid: string): UnsupportedKey {
  return new UnsupportedKey(OTHER_KEYS[oid] ?? `a key of type ${oid.slice(0, 64)}`);
}
