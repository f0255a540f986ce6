import { DtlsError, type ErrorCode } from '../base/errors.js';
import type { SignatureAlgorithm } from '../crypto/provider.js';
import { detailsOf, isSelfIssued, nameOf } from './certificate.js';
import type { Extensions } from './extensions.js';
import { checkNameConstraints } from './name-constraints.js';
import type { Certificate, Chain, PathQuery } from './toolkit.js';

/** RFC 5280 §4.2.1.12. */
export const KEY_PURPOSES = { server: '1.3.6.1.5.5.7.3.1', client: '1.3.6.1.5.5.7.3.2' } as const;
export const ANY_PURPOSE = '2.5.29.37.0';

/**
 * These extensions restrict a path by its policies, which we do not evaluate. So a path is refused if one of them is
 * critical (RFC 5280 §4.2).
 */
const POLICY_EXTENSIONS: Readonly<Record<string, string>> = {
  '2.5.29.33': 'policyMappings',
  '2.5.29.36': 'policyConstraints',
  '2.5.29.54': 'inhibitAnyPolicy',
};

/**
 * Everything that RFC 5280 §6.1 asks of a path besides its signatures. The anchor is held to its own
 * dates and constraints too (RFC 5937).
 */
export function checkPath(path: Chain, { purpose, now }: PathQuery): void {
  const [leaf, ...issuers] = path;
  for (const certificate of path) {
    checkExtensions(certificate);
    if (detailsOf(certificate).extensions.originBound?.critical) {
      const problem = 'is origin-bound, so no CA can vouch for it. Check that both sides use "originBound"';
      throw fault(certificate, problem, 'certificate_unsupported');
    }
  }
  checkLeafUsage(leaf, purpose);

  let intermediates = 0;
  for (const issuer of issuers) {
    checkIssuer(issuer, issuer === path.at(-1), intermediates);
    checkPurpose(issuer, purpose, [KEY_PURPOSES[purpose], ANY_PURPOSE]);
    if (!isSelfIssued(issuer)) intermediates++;
  }
  checkNameConstraints(path, purpose);

  // The dates are checked last, so that "expired" means that nothing else is wrong.
  for (const certificate of path) checkDates(certificate, now);
}

export function checkLeafUsage(leaf: Certificate, purpose: PathQuery['purpose']): void {
  if (detailsOf(leaf).extensions.keyUsage?.digitalSignature === false) {
    throw fault(leaf, 'lacks the key usage digitalSignature, which a handshake needs. Reissue it');
  }
  checkPurpose(leaf, purpose, [KEY_PURPOSES[purpose]]);
}

export function checkExtensions(certificate: Certificate): void {
  const { extensions } = detailsOf(certificate);
  const problem = extensionProblem(extensions);
  if (problem === undefined) return;
  throw fault(certificate, problem, extensions.defect ? 'certificate_invalid' : 'certificate_unsupported');
}

/** Why no path can hold a certificate with these extensions. */
export function extensionProblem({ defect, unknownCritical: id }: Extensions): string | undefined {
  if (defect !== undefined) return `${defect}. Reissue it`;
  if (id === undefined) return undefined;
  const name = POLICY_EXTENSIONS[id];
  return `has the critical extension ${name ? `${name} (${id})` : id}, which is not supported. Reissue it without`;
}

function checkIssuer(issuer: Certificate, isAnchor: boolean, intermediatesBelow: number): void {
  const { version, extensions } = detailsOf(issuer);
  const { basicConstraints, keyUsage } = extensions;
  // A root without basic constraints counts as a CA if it is self-issued and of version 1, or has a key usage.
  const isOldRoot = isAnchor && ((version === 1 && isSelfIssued(issuer)) || keyUsage !== undefined);
  if (!(basicConstraints?.ca ?? isOldRoot)) {
    throw fault(issuer, 'has issued another, but is no CA. Check that its basic constraints say CA:TRUE');
  }
  if (keyUsage?.keyCertSign === false) {
    throw fault(issuer, 'has issued another, but lacks the key usage keyCertSign. Reissue it');
  }
  if (basicConstraints !== undefined && intermediatesBelow > basicConstraints.pathLength) {
    const counts = `${basicConstraints.pathLength} CAs below it, but has ${intermediatesBelow}`;
    throw fault(issuer, `allows ${counts}. Check its path length constraint`);
  }
}

function checkPurpose(certificate: Certificate, purpose: PathQuery['purpose'], accepted: string[]): void {
  const usages = detailsOf(certificate).extensions.extendedKeyUsage;
  if (usages !== undefined && !usages.some((usage) => accepted.includes(usage))) {
    throw fault(certificate, `is not for a ${purpose}. Check that its extended key usage has ${purpose}Auth`);
  }
}

/** Both dates are whole seconds, and inclusive (RFC 5280 §4.1.2.5). */
export function isCurrent({ notBefore, notAfter }: Certificate, now: number): boolean {
  return now >= notBefore && now < notAfter + 1000;
}

function checkDates(certificate: Certificate, now: number): void {
  const { notBefore, notAfter } = certificate;
  if (isCurrent(certificate, now)) return;
  const date = (time: number) => new Date(time).toJSON();
  const problem =
    now < notBefore
      ? `is not valid before ${date(notBefore)}, and it is ${date(now)}. Check the clocks`
      : `expired at ${date(notAfter)}, and it is ${date(now)}. Renew it, or check the clock`;
  throw fault(certificate, problem, 'certificate_expired');
}

/** The algorithm with which to verify the certificate's signature, or why there is none. */
export function signatureAlgorithmOf(certificate: Certificate): SignatureAlgorithm | DtlsError {
  const { algorithm, algorithmsAgree } = detailsOf(certificate);
  if (!algorithmsAgree) return fault(certificate, 'names two different signature algorithms. Reissue it');
  if (algorithm.name !== 'refused') return algorithm;
  const problem = `is signed with ${algorithm.what}, which is not accepted. Reissue it with SHA-256`;
  return fault(certificate, problem, 'certificate_unsupported');
}

export function fault(
  certificate: Certificate,
  problem: string,
  code: ErrorCode = 'certificate_invalid',
): DtlsError {
  return new DtlsError(code, `Certificate ${nameOf(certificate)} ${problem}.`);
}
