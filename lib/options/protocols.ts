import { invalidOption } from '../base/check.js';
import type { Warn } from '../base/warning.js';
import type { Policy } from '../handshake/context.js';
import type { Protocol } from '../messages/negotiated.js';
import { type Suite13, type Suite12, usesPsk } from '../messages/suites.js';
import { isHybrid } from '../tls13/key-exchange.js';

export interface VersionConstraints<Version> {
  readonly options: {
    readonly protocol?: Protocol | undefined;
    readonly ciphers?: unknown;
    readonly groups?: unknown;
    readonly psk?: unknown;
  };
  readonly warn: Warn;
  /** The role's versions, the higher first. */
  readonly versions: readonly [Version, Version];
  fits12(suite: Suite12): boolean;
  /** Whether this side can authenticate only by an external PSK, which in 1.3 needs a suite with SHA-256. */
  readonly hasOnlyPsk: boolean;
  /** The option that rules 1.3 out, and why. */
  readonly rulesOut13: readonly [option: string, reason: string] | undefined;
}

export const OUT_OF_BAND = ['outOfBand', 'is specified only for 1.2, which protocol rules out'] as const;

/** A version is on unless `protocol` names the other, or the other options leave it nothing to work with. */
export function readProtocols<Version>(
  common: Pick<Policy, 'suites12' | 'suites13' | 'groups12' | 'groups13'>,
  constraints: VersionConstraints<Version>,
): { versions: Version[]; suites12: Suite12[]; suites13: Suite13[] } {
  const { options, warn, hasOnlyPsk, rulesOut13 } = constraints;
  const { protocol } = options;
  if (protocol !== undefined && !['1.2', '1.3'].includes(protocol)) {
    throw invalidOption('protocol', 'must be "1.2" or "1.3"');
  }
  if (protocol === '1.3' && rulesOut13) throw invalidOption(...rulesOut13);
  if (protocol === '1.2' && common.groups12.length === 0) {
    throw invalidOption('groups', 'has only a group of 1.3');
  }

  const ruledOut = (version: Protocol) => `the other options rule out ${version}`;
  const keep = <S extends Suite12 | Suite13>(suites: readonly S[], whyNot: (suite: S) => string | false) =>
    suites.filter((suite) => {
      const reason = whyNot(suite);
      if (reason && options.ciphers) warn('ciphers', `has ${suite.name}, which is left out: ${reason}`);
      return !reason;
    });
  const suites12 = keep(common.suites12, (suite) =>
    protocol === '1.3' || common.groups12.length === 0
      ? ruledOut('1.2')
      : !constraints.fits12(suite) && `no ${usesPsk(suite) ? 'PSK' : 'certificate'} in use fits it`,
  );
  const suites13 = keep(common.suites13, ({ hash }) =>
    protocol === '1.2' || rulesOut13
      ? ruledOut('1.3')
      : hasOnlyPsk && hash !== 'sha256' && 'a PSK in 1.3 needs SHA256',
  );
  const versions = constraints.versions.filter((_, index) => (index === 0 ? suites13 : suites12).length > 0);
  if (versions.length === 0) {
    throw invalidOption(
      'ciphers',
      'has no suite that fits the credentials and the version: PSK suites need psk, the others a certificate, and a PSK in 1.3 needs SHA256',
    );
  }
  const hybrid = options.groups && suites13.length === 0 ? common.groups13.find(isHybrid) : undefined;
  if (hybrid) warn('groups', `has ${hybrid.name}, which is left out: ${ruledOut('1.3')}`);
  if (options.psk && !suites12.some(usesPsk) && !suites13.some(({ hash }) => hash === 'sha256')) {
    warn('psk', 'is never used: "ciphers" has no suite that fits it');
  }
  return { versions, suites12, suites13 };
}
