import type { SubjectPublicKeyInfo } from '@peculiar/asn1-x509';
import type { PublicKey } from '../crypto/provider.js';
import { decode } from './der.js';
import { checkRsaBounds, keyKindOf, UnsupportedKey } from './key-type.js';
import type { Library } from './library.js';

const RAW_SIZES = { p256: 65, p384: 97, ed25519: 32 };
const UNCOMPRESSED = 4;

/** `spki` is the encoding that `info` was read from. Throws `UnsupportedKey`, or any error if malformed. */
export function readPublicKey(library: Library, info: SubjectPublicKeyInfo, spki: Uint8Array): PublicKey {
  const kind = keyKindOf(library, info.algorithm);
  const raw = spki.subarray(spki.length - info.subjectPublicKey.byteLength);
  if (kind === 'rsa') checkRsaBounds(decode(library, raw, library.rsa.RSAPublicKey));
  else if (kind !== 'ed25519' && raw[0] !== UNCOMPRESSED) throw new UnsupportedKey('a compressed EC key');
  else if (raw.length !== RAW_SIZES[kind]) throw new Error('The public key has the wrong length');
  return Object.freeze({ kind, spki, raw });
}
