import { equalBytes } from '../base/bytes.js';
import { detailsOf } from './certificate.js';
import { canonicalDnsName, coversName, parseIpAddress, toAsciiName } from './host.js';
import type { Certificate } from './toolkit.js';

/** RFC 6125 §6. An IP address matches only an iPAddress, never a dNSName or the common name. */
export function matchesHost(certificate: Certificate, host: string): boolean {
  const { fallbackNames } = detailsOf(certificate);
  const address = parseIpAddress(host);
  if (address !== undefined) {
    return certificate.ipAddresses.map(parseIpAddress).some((other) => other && equalBytes(other, address));
  }
  const name = toAsciiName(host);
  if (name === undefined || name.startsWith('*')) return false;
  return [...certificate.dnsNames.map(canonicalDnsName), ...fallbackNames].some(
    (presented) => presented !== undefined && coversName(presented, name),
  );
}
