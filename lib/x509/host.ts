import { isIpLiteral, withoutBrackets } from '../base/address.js';

const DNS_NAME = /^(\*\.)?[\w-]{1,63}(\.[\w-]{1,63})*$/;
const MAX_DNS_NAME = 253;
const IPV4 = /^(0|[1-9]\d{0,2})(\.(0|[1-9]\d{0,2})){3}$/;

/**
 * A DNS name in lower case and without its final dot, or `undefined` if it is none, as with an embedded
 * NUL or a partial wildcard. Its first label may be `*`. Matching and name constraints both see names
 * through this function, so no spelling can pass the one and escape the other.
 */
export function canonicalDnsName(text: string): string | undefined {
  const name = text.endsWith('.') ? text.slice(0, -1) : text;
  const valid = name.length <= MAX_DNS_NAME && DNS_NAME.test(name) && !isIpLiteral(name);
  return valid ? name.toLowerCase() : undefined;
}

/** As `canonicalDnsName`, for a name from the user, which may have U-labels (RFC 6125 §6.4.2). */
export function toAsciiName(text: string): string | undefined {
  const international = /\P{ASCII}/u.test(text) && /^(\*\.)?[\w.\-\P{ASCII}]+$/u.test(text);
  return canonicalDnsName(international ? (urlHost(text) ?? '') : text);
}

/** The 4 or 16 bytes of an IP address in any spelling, with or without brackets and a zone. */
export function parseIpAddress(text: string): Uint8Array | undefined {
  if (IPV4.test(text)) {
    const bytes = text.split('.').map(Number);
    return bytes.every((byte) => byte <= 0xff) ? Uint8Array.from(bytes) : undefined;
  }
  const address = withoutBrackets(text).replace(/%[\w.-]+$/, '');
  // The URL parser validates the address, and rewrites a dotted tail in hex.
  const host = /^[\da-f:.]+$/i.test(address) ? urlHost(`[${address}]`) : undefined;
  if (host === undefined) return undefined;
  const [head = [], tail = []] = host.split('::').map((half) => half.match(/\w+/g) ?? []);
  const groups = [...head, ...Array<string>(8 - head.length - tail.length).fill('0'), ...tail];
  return Uint8Array.from(groups.map((group) => parseInt(group, 16)).flatMap((n) => [n >> 8, n & 0xff]));
}

/** Whether a canonical name from a certificate stands for `name` (RFC 6125 §6.4.1, §6.4.3). */
export function coversName(presented: string, name: string): boolean {
  if (!presented.startsWith('*.')) return presented === name;
  const parent = presented.slice(2);
  // A wildcard stands for one label, and never for all of a top-level domain.
  return parent.includes('.') && name.slice(name.indexOf('.') + 1) === parent;
}

function urlHost(host: string): string | undefined {
  try {
    return new URL(`http://${host}`).hostname;
  } catch {
    return undefined;
  }
}
