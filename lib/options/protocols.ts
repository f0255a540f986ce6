import { invalidOption } from '../check.js';
import type { Policy } from '../handshake/context.js';
import type { Protocol } from '../handshake/negotiated.js';
import type { CipherSuite, Suite } from '../handshake/suites.js';

export interface Prospects<Version> {
  readonly protocol: Protocol | undefined;
  /** The role's versions, the higher first. */
  readonly versions: readonly [Version, Version];
  fits12(suite: Suite): boolean;
  /** Without a key of its own, a side is left with the hash of an external PSK. */
  readonly hasOnlyPsk: boolean;
  /** The option that rules 1.3 out, and why. */
  readonly obstacle: readonly [option: string, reason: string] | undefined;
}

export const OUT_OF_BAND = ['outOfBand', 'is specified only for 1.2, which protocol rules out'] as const;

/** A version is on unless `protocol` names the other, or the other options leave it nothing to work with. */
export function readProtocols<Version>(
  common: Pick<Policy, 'suites' | 'suites13' | 'groups'>,
  prospects: Prospects<Version>,
): { versions: Version[]; suites: Suite[]; suites13: CipherSuite[] } {
  const { protocol, hasOnlyPsk, obstacle } = prospects;
  if (protocol !== undefined && !['1.2', '1.3'].includes(protocol)) {
    throw invalidOption('protocol', 'must be "1.2" or "1.3"');
  }
  if (protocol === '1.3' && obstacle) throw invalidOption(...obstacle);
  if (protocol === '1.2' && common.groups.length === 0) {
    throw invalidOption('groups', 'has only a group of 1.3');
  }

  const suites =
    protocol === '1.3' || common.groups.length === 0
      ? []
      : common.suites.filter((suite) => prospects.fits12(suite));
  const suites13 =
    protocol === '1.2' || obstacle
      ? []
      : common.suites13.filter(({ hash }) => !hasOnlyPsk || hash === 'sha256');
  const versions = prospects.versions.filter((_, index) => (index === 0 ? suites13 : suites).length > 0);
  if (versions.length > 0) return { versions, suites, suites13 };
  throw invalidOption(
    'ciphers',
    'has no suite that fits the credentials and the version: PSK suites need psk, the others a certificate, and a PSK in 1.3 needs SHA256',
  );
}
