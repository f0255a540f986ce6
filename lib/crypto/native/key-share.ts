import { createECDH, createPublicKey, diffieHellman, generateKeyPairSync, type KeyObject } from 'node:crypto';
import { keyShare } from '../key-share.js';
import type { GroupName, KeyShare } from '../provider.js';
import { base64url, plainBytes } from './bytes.js';

export const CURVE_NAMES = { p256: 'prime256v1', p384: 'secp384r1', p521: 'secp521r1' } as const;

/** Node encodes each half of a pair on its own terms, which its type declarations do not express. */
const generateWithJwk = generateKeyPairSync as unknown as (
  type: 'x25519',
  options: { publicKeyEncoding: { format: 'jwk' } },
) => { publicKey: { x: string }; privateKey: KeyObject };

export function nativeKeyShare(group: GroupName): KeyShare {
  if (group === 'x25519') return x25519Share();
  // On P-256 this takes half the time of a pair of KeyObjects.
  const ecdh = createECDH(CURVE_NAMES[group]);
  return keyShare(group, plainBytes(ecdh.generateKeys()), (peer) => plainBytes(ecdh.computeSecret(peer)));
}

/** Keys pass to and from Node as JWK, because OpenSSL 3's DER codecs cost more than the curve arithmetic. */
function x25519Share(): KeyShare {
  // The generator must do the encoding: on Node 20, `export({ format: 'jwk' })` of a fresh key deadlocks
  // if the garbage collector runs meanwhile.
  const { publicKey, privateKey } = generateWithJwk('x25519', { publicKeyEncoding: { format: 'jwk' } });
  return keyShare('x25519', plainBytes(Buffer.from(publicKey.x, 'base64url')), (peer) => {
    const peerKey = createPublicKey({
      format: 'jwk',
      key: { kty: 'OKP', crv: 'X25519', x: base64url(peer) },
    });
    return plainBytes(diffieHellman({ privateKey, publicKey: peerKey }));
  });
}
