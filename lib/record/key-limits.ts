import type { BulkCipher } from '../crypto/provider.js';

/** How much one key may be used. */
export interface KeyLimits {
  /** How many records the key may protect. */
  readonly records: number;
  /** How many records may fail authentication under the key. */
  readonly forgeries: number;
}

const GCM = { records: Math.floor(2 ** 24.5), forgeries: 2 ** 28 };
const CCM = { records: 2 ** 23, forgeries: Math.floor(2 ** 23.5) };

/**
 * The limits are from RFC 9325 §4.4 and RFC 9147 §4.5.3. CCM_8 has no published limit that an attacker could not reach
 * at once, so it takes the limits of CCM. The chance of one forgery in a key's life is then 2^-40.5.
 */
export const KEY_LIMITS: Readonly<Record<BulkCipher, KeyLimits>> = {
  'aes-128-gcm': GCM,
  'aes-256-gcm': GCM,
  'chacha20-poly1305': { records: 2 ** 48, forgeries: 2 ** 36 },
  'aes-128-ccm': CCM,
  'aes-128-ccm-8': CCM,
  'aes-256-ccm-8': CCM,
  // CBC takes the limits of GCM: the birthday bound of AES is the same, and the MAC is longer than any tag.
  'aes-128-cbc': GCM,
};

/** In 1.3, CCM_8 is held to the margin of the other ciphers, 2^-57 (RFC 9147 §B.3). */
export const CCM_8_FORGERIES_13 = 2 ** 7;

/**
 * Without Encrypt-then-MAC, each bad record lets an attacker time the check of its padding. DTLS does not close on a
 * bad record, so only this limit stops the attacker from trying again.
 */
export const MAC_THEN_ENCRYPT_FORGERIES = 16;

/** Returns the cipher's own limits, or the user's `caps` where those are lower. */
export function keyLimitsOf(cipher: BulkCipher, caps: KeyLimits): KeyLimits {
  const { records, forgeries } = KEY_LIMITS[cipher];
  return { records: Math.min(records, caps.records), forgeries: Math.min(forgeries, caps.forgeries) };
}
