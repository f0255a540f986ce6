import { type Challenger, verifyChallenge } from '../admission/challenge.js';
import { equalBytes, utf8ToBytes } from '../base/bytes.js';
import { DtlsError } from '../base/errors.js';
import { struct } from '../codec/writer.js';
import { findExtension, selectedVersion, supportedVersions } from '../messages/extensions.js';
import { type ClientHello, RANDOM_SIZE, type ServerHello } from '../messages/hello.js';
import type { Protocol } from '../messages/negotiated.js';
import {
  type ClientPolicy,
  hasVersion,
  type ServerPolicy,
  type ServerVersion,
  type VersionOffer,
  wireOf,
} from './context.js';

const DOWNGRADE = utf8ToBytes('DOWNGRD');

export function refuseVersion(
  { dialect, versions }: ClientPolicy | ServerPolicy,
  version: number,
): DtlsError {
  const { name, deprecated, v12, v13 } = dialect;
  const old = deprecated[version];
  const problem = old
    ? `only ${name} ${old}, which is deprecated and refused (RFC 8996)`
    : version === v12 || version === v13
      ? `only ${name} ${version === v12 ? '1.2' : '1.3'}, which our options rule out`
      : `the unknown version 0x${version.toString(16).padStart(4, '0')}`;
  const ours = versions
    .map(({ protocol }) => protocol)
    .sort()
    .join(' or ');
  return new DtlsError('protocol_version', `The peer speaks ${problem}. Enable ${name} ${ours} on it.`);
}

/**
 * Returns the highest version that both sides have. The hello's version field counts only without supported_versions
 * (RFC 8446 §4.2.1).
 */
function commonVersion(policy: ServerPolicy, hello: ClientHello): ServerVersion | undefined {
  const { dialect, versions } = policy;
  const offered =
    findExtension(hello.extensions, supportedVersions) ??
    (dialect.reaches12(hello.version) ? [dialect.v12] : []);
  return versions.find(({ protocol }) => offered.includes(wireOf(dialect, protocol)));
}

export function selectVersion(policy: ServerPolicy, hello: ClientHello): ServerVersion {
  const version = commonVersion(policy, hello);
  if (version) return version;
  throw refuseVersion(policy, findExtension(hello.extensions, supportedVersions)?.[0] ?? hello.version);
}

/**
 * Each version has its own cookie exchange. A client with no version in common is challenged as in 1.2, and is refused
 * only once it has proven its address.
 */
export function challengerOf(policy: ServerPolicy): Challenger {
  return (hello, body) =>
    commonVersion(policy, hello)?.challenge(policy, hello, body) ?? verifyChallenge(hello);
}

/**
 * Makes the random of a ServerHello of 1.2. A server that also has 1.3 marks the random, which its signature covers, so
 * that a client can detect a downgrade (RFC 8446 §4.1.3).
 */
export function serverRandom(policy: ServerPolicy): Uint8Array {
  const random = policy.crypto.randomBytes(RANDOM_SIZE);
  return hasVersion(policy, '1.3') ? struct(random.subarray(0, -8), DOWNGRADE, 1) : random;
}

/** Checks the version that the server selected, and returns our offer for that version. */
export function acceptVersion(
  policy: ClientPolicy,
  offers: readonly VersionOffer[],
  hello: ServerHello,
): VersionOffer {
  const { dialect } = policy;
  const offerOf = (wanted: Protocol) => offers.find(({ protocol }) => protocol === wanted);
  const selected = findExtension(hello.extensions, selectedVersion);
  const newer = offerOf('1.3');
  if (selected !== undefined && newer) {
    if (selected === dialect.v13) return newer;
    throw new DtlsError(
      'illegal_parameter',
      'The server selected a version that supported_versions did not offer.',
    );
  }
  const older = selected === undefined && hello.version === dialect.v12 ? offerOf('1.2') : undefined;
  if (!older) throw refuseVersion(policy, selected ?? hello.version);
  if (newer && equalBytes(hello.random.subarray(-8, -1), DOWNGRADE) && (hello.random.at(-1) ?? 0) <= 1) {
    throw new DtlsError(
      'downgrade_detected',
      'The server has 1.3 but selected 1.2, so our hello was altered on its way.',
    );
  }
  return older;
}
