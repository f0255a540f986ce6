import { defaultHybrids, publicKeyCode } from '#platform';
import { utf8ToBytes } from '../base/bytes.js';
import { checkInteger, checkType, invalidOption, listOf } from '../base/check.js';
import type { Warn } from '../base/warning.js';
import type { GroupName } from '../crypto/provider.js';
import type { Policy } from '../handshake/context.js';
import type { Certificates } from '../identity/load-certificates.js';
import type { Rotation } from '../identity/rotation.js';
import { type Group, GROUPS, type HybridGroup } from '../messages/algorithms.js';
import { MIN_RECORD_SIZE_LIMIT } from '../messages/extensions.js';
import type { Protocol } from '../messages/negotiated.js';
import { SRTP_PROFILES, type SrtpProfileName } from '../messages/srtp.js';
import { type CipherName, OPT_IN_SUITES, rankSuites, SUITES, SUITES_13 } from '../messages/suites.js';
import { MAX_PLAINTEXT } from '../record/record.js';
import { isHybrid } from '../tls13/key-exchange.js';
import { CERTIFICATE_KEYS, type CertificateOptions } from './identity.js';
import type { Settings } from './settings.js';

export interface PolicyOptions extends CertificateOptions {
  /**
   * Speaks only this version. By default both are on, and the higher version that the peer also has is used.
   */
  readonly protocol?: Protocol | undefined;
  /**
   * The cipher suites to allow, by their IANA names, best first. The server's order decides. The list
   * replaces the default, and a version that has no suite in it is switched off.
   *
   * Default: every suite that the credentials can serve, except those with CBC and two with CCM_8.
   * `docs/reference/algorithms.md` lists them all in their order. An unknown name throws, and so does a list
   * with no usable suite. A suite that the other options rule out gives a {@link Warning}.
   */
  readonly ciphers?: readonly CipherName[] | undefined;
  /**
   * The key exchange groups to allow, best first. The server's order decides. In version 1.2, a client's list
   * also limits the curve of the server's certificate.
   *
   * Default: `x25519`, `p256`, `p384` and `p521`, and on Node the post-quantum `x25519mlkem768` before them.
   * A page has to import that group from `rxjs-dtls/post-quantum`, and give the object in place of the name.
   */
  readonly groups?: readonly (GroupName | HybridGroup['name'] | HybridGroup)[] | undefined;
  /**
   * The application protocols to allow, best first (RFC 7301): 1 to 63 names, each of 1 to 255 bytes. If both
   * sides have a list and share no name, the handshake fails. The result is {@link Negotiated.alpn}. Default:
   * none.
   */
  readonly alpn?: readonly string[] | undefined;
  /**
   * The SRTP protection profiles to allow, best first (RFC 5764). The server's order decides, and if the
   * sides share no profile, the session has none. No MKI is used. Default: none.
   *
   * {@link Session.exportSrtpKeys} gives the keys. This library does not implement SRTP itself, so filter
   * SRTP packets out of the link.
   */
  readonly srtp?: readonly SrtpProfileName[] | undefined;
  /**
   * Asks the peer to send no message above this size (RFC 8449), from 64 to 16,384 bytes. Default: 16,384. In
   * version 1.3 the content type counts too, so a limit below the default lets one byte less through.
   *
   * For older servers, a client also asks for the largest max_fragment_length within the limit (RFC 6066 §4).
   * If the server takes that extension, it binds both directions. The result is
   * {@link Negotiated.recordSizeLimit}.
   */
  readonly recordSizeLimit?: number | undefined;
  /**
   * Is called with each secret of a session as a line of an SSLKEYLOGFILE, without the newline, so that
   * Wireshark can decrypt a capture. So can anyone else who reads the lines: use it only for debugging.
   */
  readonly keylog?: ((line: string) => unknown) | undefined;
}

export type CommonPolicy = Omit<Policy, keyof Certificates | 'outOfBandType' | 'lasting'>;

/** The result is a promise only where the certificate code is loaded on demand. */
export type PolicyReader<O, P> = (options: O, warn: Warn, rotation?: Rotation<O, P>) => P | Promise<P>;

export const POLICY_KEYS = [
  ...CERTIFICATE_KEYS,
  'protocol',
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

/** Matches short words, each in one case. An error quotes nothing else, since that may be a misplaced key. */
const NAME = /^(?:(?:[A-Z][A-Z\d]{0,14}|[a-z][a-z\d]{0,14}|\d{1,4})(?:[-_]|$))+$/;

function pick<T extends { name: string }>(
  option: string,
  names: readonly (string | T)[],
  known: readonly T[],
): T[] {
  if (!Array.isArray(names) || names.length === 0) throw invalidOption(option, 'must be a non-empty array');
  const picked = listOf<unknown>(names).map((name) => {
    const found = known.find((item) => item === name || item.name === name);
    if (found) return found;
    const what =
      typeof name === 'string' && NAME.test(name) ? `the unknown name ${name}` : 'an item that is no name';
    throw invalidOption(option, `has ${what}. Known: ${known.map((item) => item.name).join(', ')}`);
  });
  return [...new Set(picked)];
}

function readGroups(given: PolicyOptions['groups']): readonly (Group | HybridGroup)[] {
  if (given === undefined) return [...defaultHybrids, ...GROUPS];
  const imported = listOf(given).filter(
    (one): one is HybridGroup => typeof (Object(one) as Partial<HybridGroup>).answer === 'function',
  );
  const known = [...imported, ...defaultHybrids, ...GROUPS];
  if (known.length === GROUPS.length && listOf(given).includes('x25519mlkem768')) {
    throw invalidOption('groups', 'needs x25519mlkem768 to be imported here, from rxjs-dtls/post-quantum');
  }
  return pick('groups', given, known);
}

function readAlpn(names: unknown): string[] | undefined {
  if (names === undefined) return undefined;
  const isName = (name: unknown): name is string =>
    typeof name === 'string' && name !== '' && utf8ToBytes(name).length < 256;
  if (Array.isArray(names) && names.length > 0 && names.length < 64 && listOf(names).every(isName)) {
    return [...(names as string[])];
  }
  throw invalidOption('alpn', 'must be an array of 1 to 63 names, each of 1 to 255 bytes');
}

export function readCommon(
  options: PolicyOptions,
  { dialect, crypto, answersHeartbeats, limits }: Settings,
): CommonPolicy {
  checkType('keylog', options.keylog, 'function');
  const { ciphers } = options;
  const suites =
    ciphers === undefined
      ? [
          ...crypto.aeads.flatMap((name) => SUITES_13.filter(({ cipher }) => cipher === name)),
          ...rankSuites(crypto.aeads),
        ]
      : pick('ciphers', ciphers, [...SUITES_13, ...SUITES, ...OPT_IN_SUITES]);
  const groups = readGroups(options.groups);
  return {
    dialect,
    crypto,
    publicKeyCode,
    answersHeartbeats,
    suites12: suites.filter((suite) => suite.protocol === '1.2'),
    suites13: suites.filter((suite) => suite.protocol === '1.3'),
    groups12: groups.filter((group): group is Group => !isHybrid(group)),
    groups13: groups,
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
