import { utf8ToBytes } from '../bytes.js';
import type { GroupName } from '../crypto/provider.js';
import { GROUPS } from '../handshake/algorithms.js';
import type { Policy } from '../handshake/context.js';
import { MIN_RECORD_SIZE_LIMIT } from '../handshake/extensions.js';
import { type CipherName, rankSuites, type Suite, SUITES } from '../handshake/suites.js';
import { MAX_PLAINTEXT } from '../record/record.js';
import { SRTP_PROFILES, type SrtpProfileName } from '../srtp.js';

import { checkInteger, checkType, invalidOption } from './check.js';
import { CERTIFICATE_KEYS, type CertificateOptions, type Certificates } from './identity.js';
import type { Settings } from './settings.js';

export interface PolicyOptions extends CertificateOptions {
  /** The cipher suites to allow, best first. Default: all that the credentials can serve. */
  readonly ciphers?: readonly CipherName[] | undefined;
  /** The ECDHE groups to allow, best first. Default: `x25519`, `p256`, `p384`. */
  readonly groups?: readonly GroupName[] | undefined;
  /** Application protocols, best first (RFC 7301). */
  readonly alpn?: readonly string[] | undefined;
  /** SRTP protection profiles, best first (RFC 5764). */
  readonly srtp?: readonly SrtpProfileName[] | undefined;
  /** Asks the peer to send no larger messages: 64 to 16,384, the default (RFC 8449, RFC 6066 §4). */
  readonly recordSizeLimit?: number | undefined;
  /** Gets each session's secret as a line of an SSLKEYLOGFILE, without the newline. For debugging only. */
  readonly keylog?: ((line: string) => unknown) | undefined;
}

export const POLICY_KEYS = [
  ...CERTIFICATE_KEYS,
  'psk',
  'ciphers',
  'groups',
  'alpn',
  'srtp',
  'recordSizeLimit',
  'resumption',
  'outOfBand',
  'originBound',
  'keylog',
];

function pick<T extends { name: string }>(
  option: string,
  names: readonly string[],
  known: readonly T[],
): T[] {
  if (!Array.isArray(names) || names.length === 0) throw invalidOption(option, 'must be a non-empty array');
  return [...new Set<unknown>(names)].map((name) => {
    const found = known.find((item) => item.name === name);
    if (found) return found;
    throw invalidOption(
      option,
      `has the unknown name ${String(name)}. Known: ${known.map((item) => item.name).join(', ')}`,
    );
  });
}

function readAlpn(names: unknown): string[] | undefined {
  if (names === undefined) return undefined;
  const isName = (name: unknown): name is string =>
    typeof name === 'string' && name !== '' && utf8ToBytes(name).length < 256;
  if (Array.isArray(names) && names.length > 0 && names.length < 64 && names.every(isName)) return [...names];
  throw invalidOption('alpn', 'must be an array of 1 to 63 names, each of 1 to 255 bytes');
}

export function readCommon(
  options: PolicyOptions,
  { dialect, crypto, answersHeartbeats, limits }: Settings,
): Omit<Policy, keyof Certificates | 'outOfBandType'> {
  checkType('keylog', options.keylog, 'function');
  return {
    dialect,
    crypto,
    answersHeartbeats,

    suites:
      options.ciphers === undefined ? rankSuites(crypto.aeads) : pick('ciphers', options.ciphers, SUITES),
    groups: options.groups === undefined ? GROUPS : pick('groups', options.groups, GROUPS),
    alpn: readAlpn(options.alpn),
    srtp: options.srtp === undefined ? undefined : pick('srtp', options.srtp, SRTP_PROFILES),
    recordSizeLimit: checkInteger(
      'recordSizeLimit',
      options.recordSizeLimit ?? MAX_PLAINTEXT,
      MIN_RECORD_SIZE_LIMIT,
      MAX_PLAINTEXT,
    ),
    keyLimits: { records: limits.recordsPerKey, forgeries: limits.forgeriesPerKey },
    keylog: options.keylog,
    rawKey: options.rawKey ?? false,
  };
}

export function usableSuites(suites: readonly Suite[], isUsable: (suite: Suite) => boolean): Suite[] {
  const usable = suites.filter(isUsable);
  if (usable.length > 0) return usable;
  throw invalidOption(
    'ciphers',
    'has no suite that fits the credentials: PSK suites need psk, the others a certificate',
  );
}
