import { DtlsError, quote } from '../base/errors.js';
import { detailsOf, isSelfIssued, nameOf } from './certificate.js';
import type { NameConstraints } from './extensions.js';
import { canonicalDnsName, coversName, parseIpAddress } from './host.js';
import type { GeneralName } from './names.js';
import type { Certificate, Chain, PathQuery } from './toolkit.js';

/** The limit on names times subtrees for one path. A handshake message has room for thousands of each. */
const MAX_COMPARISONS = 2 ** 16;

/** Whether a name lies in a subtree, or `undefined` if that cannot be told. */
type Verdict = boolean | undefined;

/** Holds every certificate to the name constraints of all those above it (RFC 5280 §4.2.1.10, §6.1.3). */
export function checkNameConstraints(path: Chain, purpose: PathQuery['purpose']): void {
  let comparisons = 0;
  for (const [height, authority] of path.entries()) {
    const constraints = detailsOf(authority).extensions.nameConstraints;
    if (constraints === undefined) continue;

    for (const certificate of path.slice(0, height)) {
      const isLeaf = certificate === path[0];
      if (!isLeaf && isSelfIssued(certificate)) continue;
      const names = [...namesOf(certificate), ...(isLeaf ? commonNamesOf(certificate, purpose) : [])];
      comparisons += names.length * (constraints.permitted.length + constraints.excluded.length);
      if (comparisons > MAX_COMPARISONS) {
        throw violation(certificate, 'too many names to check against', authority);
      }

      const outlier = names.find((name) => !isAllowed(name, constraints));
      if (outlier !== undefined) {
        throw violation(certificate, `${describe(outlier)}, which breaks`, authority);
      }
    }
  }
}

function namesOf(certificate: Certificate): GeneralName[] {
  const { subject, subjectEmails, extensions } = detailsOf(certificate);
  return [
    ...(subject === '' ? [] : [{ form: 'directory', value: subject } as const]),
    ...subjectEmails.map((value) => ({ form: 'email', value }) as const),
    ...(extensions.altNames ?? []),
  ];
}

/** A common name that could match a host is a DNS name. A client's `alice` or `sensor-7` names no host. */
function commonNamesOf(leaf: Certificate, purpose: PathQuery['purpose']): GeneralName[] {
  return detailsOf(leaf)
    .fallbackNames.filter((name) => purpose === 'server' || name.includes('.'))
    .map((value) => ({ form: 'dns', value }));
}

/** A name that cannot be judged counts as excluded, and as not permitted. */
function isAllowed(name: GeneralName, { permitted, excluded }: NameConstraints): boolean {
  const verdicts = (subtrees: readonly GeneralName[], extent: 'wholly' | 'partly') =>
    subtrees.filter(({ form }) => form === name.form).map(({ value }) => isWithin(name, value, extent));
  const permits = verdicts(permitted, 'wholly');
  if (permits.length > 0 && !permits.includes(true)) return false;
  return verdicts(excluded, 'partly').every((verdict) => verdict === false);
}

function isWithin(
  { form, value }: GeneralName,
  base: string | undefined,
  extent: 'wholly' | 'partly',
): Verdict {
  if (value === undefined || base === undefined) return undefined;
  switch (form) {
    case 'dns':
      return isWithinDomain(value, base, extent);
    case 'ip':
      return isWithinNetwork(value, base);
    case 'email':
      return isWithinMailDomain(value, base);
    case 'uri':
      return isHostWithin(
        /^[a-z][a-z\d+.-]*:\/\/(?:[^@/?#\\]*@)?([\w.-]+)(?::\d*)?(?:[/?#]|$)/i.exec(value)?.[1],
        base,
      );
    case 'directory':
      return value.startsWith(base);
    default:
      return undefined;
  }
}

/** A base covers itself and all below it. A wildcard lies partly within any base that it could stand for. */
function isWithinDomain(text: string, base: string, extent: 'wholly' | 'partly'): Verdict {
  if (base.startsWith('.') || base === '') return isHostWithin(text, base);
  const name = canonicalDnsName(text);
  const domain = canonicalBase(base);
  if (name === undefined || domain === undefined) return undefined;
  return name === domain || name.endsWith(`.${domain}`) || (extent === 'partly' && coversName(name, domain));
}

/** A base is one host or, with a leading dot, all below a domain. An empty one covers everything. */
function isHostWithin(text: string | undefined, base: string): Verdict {
  const host = canonicalDnsName(text ?? '');
  if (host === undefined) return undefined;
  if (base === '') return true;
  const domain = canonicalBase(base.replace(/^\./, ''));
  if (domain === undefined) return undefined;
  return base.startsWith('.') ? host.endsWith(`.${domain}`) : host === domain;
}

function canonicalBase(base: string): string | undefined {
  return base.startsWith('*') ? undefined : canonicalDnsName(base);
}

/** A base may also be one mailbox. Quoted local parts have many spellings, and are not judged. */
function isWithinMailDomain(address: string, base: string): Verdict {
  const [, local, host] = /^([\w!#$%&'*+/=?^`{|}~.-]+)@([^@]+)$/.exec(address) ?? [];
  const at = base.lastIndexOf('@');
  return isHostWithin(host, base.slice(at + 1)) && (at <= 0 || base.slice(0, at) === local);
}

function isWithinNetwork(text: string, base: string): Verdict {
  const [networkText = '', prefix] = base.split('/');
  const address = parseIpAddress(text);
  const network = parseIpAddress(networkText);
  if (address === undefined || network === undefined || prefix === undefined) return undefined;
  if (address.length !== network.length) return false;
  return address.every((byte, index) => {
    const hostBits = Math.max(0, Math.min(8, 8 * (index + 1) - Number(prefix)));
    return (byte ^ (network[index] ?? 0)) >> hostBits === 0;
  });
}

function describe({ form, value }: GeneralName): string {
  if (form === 'directory') return 'a subject or directory name';
  return value === undefined ? 'a name that cannot be checked' : `the name ${quote(value)}`;
}

function violation(certificate: Certificate, fault: string, authority: Certificate): DtlsError {
  return new DtlsError(
    'certificate_invalid',
    `Certificate ${nameOf(certificate)} has ${fault} the name constraints of ${nameOf(authority)}. ` +
      'Check which names that CA may certify.',
  );
}
