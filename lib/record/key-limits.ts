import type { BulkCipher } from '../crypto/provider.js';

/** How much one key may be used. */
export interface KeyLimits {
  /** Records that it protects. */
  readonly records: number;
  /** Records that fail authentication under it. */
  readonly forgeries: number;
}

const GCM = { records: Math.floor(2 ** 24.5), forgeries: 2 ** 28 };
const CCM = { records: 2 ** 23, forgeries: Math.floor(2 ** 23.5) };

/**
 * RFC 9325 §4.4 and RFC 9147 §4.5.3. CCM_8 has no published figure that an attacker could not reach at
 * once. With that of CCM, the chance of one forgery in a key's life is 2^-40.5.
 */
export const KEY_LIMITS: Readonly<Record<BulkCipher, KeyLimits>> = {
  'aes-128-gcm': GCM,
  'aes-256-gcm': GCM,
  'chacha20-poly1305': { records: 2 ** 48, forgeries: 2 ** 36 },
  'aes-128-ccm': CCM,
  'aes-128-ccm-8': CCM,
  'aes-256-ccm-8': CCM,
  // The birthday bound of AES is the same as in GCM, and the MAC is longer than any tag.
  'aes-128-cbc': GCM,
};

/** In 1.3, CCM_8 is held to the margin of the other ciphers, 2^-57 (RFC 9147 §B.3). */
export const CCM_8_FORGERIES_13 = 2 ** 7;

/** Without Encrypt-then-MAC, each bad record is a chance to time the check of its padding, and DTLS lets an attacker go on. */
export const MAC_THEN_ENCRYPT_FORGERIES = 16;

/** The cipher's own, or the user's where those are lower. */
export function keyLimitsOf(cipher: BulkCipher, caps: KeyLimits): KeyLimits {
  const { records, forgeries } = KEY_LIMITS[cipher];
  return { records: Math.min(records, caps.records), forgeries: Math.min(forgeries, caps.forgeries) };
}
