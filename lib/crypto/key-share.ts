import { hasShareFormat } from './keys.js';
import type { GroupName, KeyShare } from './provider.js';

/** `multiply` holds the secret key, and throws for a point that is off the curve or of low order. */
export function keyShare(
  group: GroupName,
  publicKey: Uint8Array,
  multiply: (peer: Uint8Array) => Uint8Array,
): KeyShare {
  return {
    publicKey,
    agree(peerKey) {
      if (!hasShareFormat(group, peerKey)) return undefined;
      try {
        return multiply(peerKey);
      } catch {
        return undefined;
      }
    },
  };
}
