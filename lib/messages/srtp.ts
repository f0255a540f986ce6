import { DtlsError } from '../base/errors.js';
import { Reader } from '../codec/reader.js';
import type { Exporter } from '../crypto/exporter.js';

/** RFC 5764 §4.1.2 and RFC 7714 §14.2, with the sizes of key and salt. */
export const SRTP_PROFILES = [
  { id: 1, name: 'SRTP_AES128_CM_HMAC_SHA1_80', key: 16, salt: 14 },
  { id: 2, name: 'SRTP_AES128_CM_HMAC_SHA1_32', key: 16, salt: 14 },
  { id: 7, name: 'SRTP_AEAD_AES_128_GCM', key: 16, salt: 12 },
  { id: 8, name: 'SRTP_AEAD_AES_256_GCM', key: 32, salt: 12 },
] as const;

export type SrtpProfile = (typeof SRTP_PROFILES)[number];
/** The IANA name of an SRTP protection profile. `docs/reference/algorithms.md` lists them. */
export type SrtpProfileName = SrtpProfile['name'];

/** What an SRTP library needs for one direction. The profile sets the sizes. */
export interface SrtpMasterKey {
  /** The master key. */
  readonly key: Uint8Array;
  /** The master salt. */
  readonly salt: Uint8Array;
}

/** The result of {@link Session.exportSrtpKeys}. */
export interface SrtpKeys {
  /** The profile that was agreed. */
  readonly profile: SrtpProfileName;
  /** Protects the packets that this side sends. */
  readonly local: SrtpMasterKey;
  /** Protects the packets that the peer sends. */
  readonly remote: SrtpMasterKey;
}

/** RFC 5764 §4.2. */
export function exportSrtpKeys(
  exporter: Exporter,
  name: SrtpProfileName | undefined,
  side: 'client' | 'server',
): SrtpKeys {
  const profile = SRTP_PROFILES.find((one) => one.name === name);
  if (profile === undefined) {
    throw new DtlsError(
      'exporter_unavailable',
      'No SRTP profile was agreed. Check the srtp option on both sides.',
    );
  }
  const length = 2 * (profile.key + profile.salt);
  const material = new Reader(exporter.export(length, 'EXTRACTOR-dtls_srtp', undefined), 'SRTP keys');
  const take = (size: number): Uint8Array => material.bytes(size).slice();
  const [clientKey, serverKey] = [take(profile.key), take(profile.key)];
  const client = { key: clientKey, salt: take(profile.salt) };
  const server = { key: serverKey, salt: take(profile.salt) };
  const [local, remote] = side === 'client' ? [client, server] : [server, client];
  return { profile: profile.name, local, remote };
}
