import { invalidOption } from '../check.js';
import type { Policy } from '../handshake/context.js';
import type { Protocol } from '../handshake/negotiated.js';
import type { Suite13, Suite12 } from '../handshake/suites.js';

export interface VersionConstraints<Version> {
  readonly protocol: Protocol | undefined;
  /** The role's versions, the higher first. */
  readonly versions: readonly [Version, Version];
  fits12(suite: Suite12): boolean;
  /** Without a key of its own, a side is left with the hash of an external PSK. */
  readonly hasOnlyPsk: boolean;
  /** The option that rules 1.3 out, and why. */
  readonly obstacle: readonly [option: string, reason: string] | undefined;
}

export const OUT_OF_BAND = ['outOfBand', 'is specified only for 1.2, which protocol rules out'] as const;

/** A version is on unless `protocol` names the other, or the other options leave it nothing to work with. */
export function readProtocols<Version>(
  common: Pick<Policy, 'suites12' | 'suites13' | 'groups12'>,
  constraints: VersionConstraints<Version>,
): { versions: Version[]; suites12: Suite12[]; suites13: Suite13[] } {
  const { protocol, hasOnlyPsk, obstacle } = constraints;
  if (protocol !== undefined && !['1.2', '1.3'].includes(protocol)) {
    throw invalidOption('protocol', 'must be "1.2" or "1.3"');
  }
  if (protocol === '1.3' && obstacle) throw invalidOption(...obstacle);
  if (protocol === '1.2' && common.groups12.length === 0) {
    throw invalidOption('groups', 'has only a group of 1.3');
  }

  const suites12 =
    protocol === '1.3' || common.groups12.length === 0
      ? []
      : common.suites12.filter((suite) => constraints.fits12(suite));
  const suites13 =
    protocol === '1.2' || obstacle
      ? []
      : common.suites13.filter(({ hash }) => !hasOnlyPsk || hash === 'sha256');
  const versions = constraints.versions.filter((_, index) => (index === 0 ? suites13 : suites12).length > 0);
  if (versions.length > 0) return { versions, suites12, suites13 };
  throw invalidOption(
    'ciphers',
    'has no suite that fits the credentials and the version: PSK suites need psk, the others a certificate, and a PSK in 1.3 needs SHA256',
  );
}
