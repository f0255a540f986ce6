import type { Extensions } from './extensions.js';
import { canonicalDnsName } from './host.js';
import { SRV_NAME } from './names.js';

/** A subject's CNs, with `undefined` for one that is not text. */
type CommonNames = readonly (string | undefined)[];

/** The common names that count as host names, in canonical form (RFC 6125 §6.4.4). */
export function fallbackNamesOf(commonNames: CommonNames, { altNames = [], defect }: Extensions): string[] {
  if (defect !== undefined || altNames.some(({ form }) => ['dns', 'uri', SRV_NAME].includes(form))) return [];
  return commonNames.flatMap((name) => canonicalDnsName(name ?? '') ?? []);
}

/**
 * Returns the common name, or else the first DNS name. If there are several common names, none counts, since an
 * authority may have checked only one. Nor does a common name count if it is a host name that the alternative names
 * override, since no name constraint has been applied to it.
 */
export function peerNameOf(
  [commonName, ...others]: CommonNames,
  dnsNames: readonly string[],
  fallbackNames: readonly string[],
): string {
  const otherwise = dnsNames[0] ?? '';
  if (!commonName || others.length > 0 || /\p{Cc}/u.test(commonName)) return otherwise;
  const host = canonicalDnsName(commonName);
  if (!host?.includes('.')) return commonName;
  return [...fallbackNames, ...dnsNames.map(canonicalDnsName)].includes(host) ? commonName : otherwise;
}
