import { concatBytes } from '../base/bytes.js';
import { type CurveName, NIST_NAMES } from '../crypto/provider.js';
import { badCredential } from './blocks.js';
import { encode } from './der.js';
import { algorithmOf, holdsUnsupported } from './key-type.js';
import type { Library } from './library.js';
import { fromBase64, type PemBlock } from './pem.js';
import { positiveInteger, publicKeyOf } from './public-key.js';
import { UnsupportedKey } from './unusable.js';

type Jwk = Readonly<Record<string, unknown>>;

/** A JSON Web Key (RFC 7517), or a set that has only one, as the block that would hold the same key. */
export function jwkBlock(library: Library, option: string, json: unknown): PemBlock {
  const { keys = [json] } = Object(json) as Jwk;
  const [jwk, ...others] = (Array.isArray(keys) ? keys : []).map((key) => Object(key) as Jwk);
  if (typeof jwk?.kty !== 'string') {
    throw badCredential(option, 'holds JSON that is no JWK. Pass PEM, DER or a JWK');
  }
  if (others.length > 0) throw badCredential(option, 'holds a set of several JWKs. Pass only the one to use');
  try {
    return jwk.kty === 'RSA' ? rsaBlock(library, jwk) : curveBlock(library, jwk);
  } catch (error) {
    if (error instanceof UnsupportedKey) throw holdsUnsupported(option, error.message);
    throw badCredential(option, 'holds a JWK with a member that is missing or damaged. Export it again');
  }
}

function member(jwk: Jwk, name: string): Uint8Array {
  const text = jwk[name];
  if (typeof text !== 'string') throw new Error('No such member');
  return fromBase64(text.replaceAll('-', '+').replaceAll('_', '/'));
}

/** RFC 7518 §6.3. */
function rsaBlock(library: Library, jwk: Jwk): PemBlock {
  const integer = (name: string) => positiveInteger(member(jwk, name));
  const fields = { modulus: integer('n'), publicExponent: integer('e') };
  if (jwk.d === undefined) {
    return { label: 'RSA PUBLIC KEY', der: encode(library, new library.rsa.RSAPublicKey(fields)) };
  }
  const key = new library.rsa.RSAPrivateKey({
    ...fields,
    privateExponent: integer('d'),
    prime1: integer('p'),
    prime2: integer('q'),
    exponent1: integer('dp'),
    exponent2: integer('dq'),
    coefficient: integer('qi'),
  });
  return { label: 'RSA PRIVATE KEY', der: encode(library, key) };
}

/** RFC 7518 §6.2, RFC 8037 §2. */
function curveBlock(library: Library, jwk: Jwk): PemBlock {
  const { schema, pkcs8, ecc } = library;
  const curves = Object.keys(NIST_NAMES) as CurveName[];
  const type = jwk.crv === 'Ed25519' ? 'ed25519' : curves.find((curve) => NIST_NAMES[curve] === jwk.crv);
  if (type === undefined) throw new UnsupportedKey('a JWK of another type or curve');
  if (jwk.d === undefined) {
    const x = member(jwk, 'x');
    const point = type === 'ed25519' ? x : concatBytes(Uint8Array.of(4), x, member(jwk, 'y'));
    return { label: 'PUBLIC KEY', der: publicKeyOf(library, type, point).spki };
  }
  const privateKey = new schema.OctetString(member(jwk, 'd'));
  const inner = type === 'ed25519' ? privateKey : new ecc.ECPrivateKey({ privateKey });
  const info = new pkcs8.PrivateKeyInfo({
    privateKeyAlgorithm: algorithmOf(library, type),
    privateKey: new pkcs8.PrivateKey(encode(library, inner)),
  });
  return { label: 'PRIVATE KEY', der: encode(library, info) };
}
