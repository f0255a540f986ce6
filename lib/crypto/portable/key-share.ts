import { x25519 } from '@noble/curves/ed25519.js';
import { keyShare } from '../key-share.js';
import { FIELD_SIZES, type GroupName, type KeyShare } from '../provider.js';
import { CURVES } from './curves.js';

export function portableKeyShare(group: GroupName, random: (length: number) => Uint8Array): KeyShare {
  const size = FIELD_SIZES[group];
  if (group === 'x25519') {
    const secretKey = random(size);
    return keyShare(group, x25519.getPublicKey(secretKey), (peer) => x25519.getSharedSecret(secretKey, peer));
  }
  const curve = CURVES[group];
  // noble reduces a seed half as wide again as the order, so that the bias is negligible.
  const secretKey = curve.utils.randomSecretKey(random(size * 1.5));
  return keyShare(group, curve.getPublicKey(secretKey, false), (peer) =>
    // The secret is the x-coordinate: a compressed point without its first byte.
    curve.getSharedSecret(secretKey, peer, true).slice(1),
  );
}
