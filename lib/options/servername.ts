import { isIpLiteral, withoutBrackets } from '../base/address.js';
import { invalidOption } from '../base/check.js';

/** As SNI and certificates spell it: A-labels, in lower case, with no trailing dot (RFC 6066 §3). */
export function readServername(given: string): string {
  const host = withoutBrackets(given);
  if (/^[\da-f:.]+(%.+)?$/i.test(host) && isIpLiteral(host) && !/^[^:]*:[^:]*$/.test(host)) return host;
  const url = `http://${host}`;
  const name = /[\s/\\?#@:]/.test(host) || !URL.canParse(url) ? '' : new URL(url).hostname.replace(/\.$/, '');
  if (name === '' || name.length > 253) {
    throw invalidOption('servername', 'must be a host name or an IP address');
  }
  return name;
}
