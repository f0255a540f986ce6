/* `sockaddr_in` of ip(7) and `sockaddr_in6` of ipv6(7), with hosts spelt as `node:dgram` spells them. */
import { type Address, parseIpv4 } from '../../lib/base/address.js';
import { AF_INET, AF_INET6, type Libc } from './libc.js';

const PORT = 2;
const IN = { size: 16, ip: 4 };
const IN6 = { size: 28, ip: 8, zone: 24 };

/** The third word of an IPv4-mapped address (RFC 4291 §2.5.5.2). */
const MAPPED_WORD = 0xffff;

const CACHE_BITS = 12;
const CACHE_SIZE = 2 ** CACHE_BITS;

/** The latest host in each slot, by the four words of its IPv6 or IPv4-mapped address. */
const cachedWords = new Int32Array(4 * CACHE_SIZE);
const cachedHosts = new Array<string | undefined>(CACHE_SIZE).fill(undefined);

const parsedHosts = new Map<string, Uint8Array>();

/** RFC 4291 §2.4: fe80::/10. */
export const isLinkLocal = (firstWord: number): boolean => firstWord >>> 22 === 0x3fa;

function format(libc: Libc, a: number, b: number, c: number, d: number): string {
  // A template literal would give a rope string, which a session would keep beside its flat copy.
  if ((a | b) === 0 && c === MAPPED_WORD) {
    return [d >>> 24, (d >> 16) & 255, (d >> 8) & 255, d & 255].join('.');
  }
  const bytes = Buffer.allocUnsafe(16);
  [a, b, c, d].forEach((word, index) => bytes.writeInt32BE(word, 4 * index));
  return libc.formatIpv6(bytes);
}

/** Hosts that share a slot displace each other, which costs only the time to spell them again. */
function hostOf(libc: Libc, a: number, b: number, c: number, d: number): string {
  // The hosts of one subnet get neighbouring slots, which the CPU's cache holds together.
  const slot =
    ((Math.imul(a ^ b ^ c ^ (d >>> CACHE_BITS), 0x9e3779b1) >>> (32 - CACHE_BITS)) + d) & (CACHE_SIZE - 1);
  const at = 4 * slot;
  const words = cachedWords;
  const cached = cachedHosts[slot];
  const isSame = words[at + 3] === d && words[at + 2] === c && words[at + 1] === b && words[at] === a;
  if (isSame && cached !== undefined) return cached;
  const host = format(libc, a, b, c, d);
  words[at] = a;
  words[at + 1] = b;
  words[at + 2] = c;
  words[at + 3] = d;
  return (cachedHosts[slot] = host);
}

/** An IPv4 peer of a dual-stack socket is spelt plainly. */
export function readHost(libc: Libc, view: DataView, at: number): string {
  if (view.getUint16(at, true) === AF_INET) return hostOf(libc, 0, 0, MAPPED_WORD, view.getInt32(at + IN.ip));
  const ip = at + IN6.ip;
  const first = view.getInt32(ip);
  const host = hostOf(libc, first, view.getInt32(ip + 4), view.getInt32(ip + 8), view.getInt32(ip + 12));
  const zone = isLinkLocal(first) ? view.getUint32(at + IN6.zone, true) : 0;
  // An interface can be renamed or made anew, so its name is not cached.
  return zone === 0 ? host : `${host}%${libc.interfaceName(zone) ?? zone}`;
}

export const readPort = (view: DataView, at: number): number => view.getUint16(at + PORT);

function parseIpv6(libc: Libc, ip: string): Uint8Array | undefined {
  const known = parsedHosts.get(ip);
  if (known) return known;
  const bytes = libc.parseIpv6(ip);
  if (parsedHosts.size === CACHE_SIZE) parsedHosts.clear();
  if (bytes) parsedHosts.set(ip, bytes);
  return bytes;
}

function writeIpv6(libc: Libc, host: string, view: DataView, at: number): boolean {
  const percent = host.indexOf('%');
  const bytes = parseIpv6(libc, percent < 0 ? host : host.slice(0, percent));
  if (!bytes) return false;
  for (let index = 0; index < 16; index++) view.setUint8(at + IN6.ip + index, bytes[index] ?? 0);
  if (percent >= 0) view.setUint32(at + IN6.zone, libc.interfaceIndex(host.slice(percent + 1)), true);
  return true;
}

/** Returns the size of the `sockaddr`, or 0 if a socket of this family cannot send to such an address. */
export function writeAddress(libc: Libc, family: number, to: Address, view: DataView, at: number): number {
  const { host, port } = to;
  if ((port & 0xffff) !== port || port === 0 || typeof host !== 'string') return 0;
  const ipv4 = parseIpv4(host);
  const { size } = family === 6 ? IN6 : IN;
  for (let offset = 4; offset < size; offset += 4) view.setInt32(at + offset, 0);
  view.setUint16(at, family === 6 ? AF_INET6 : AF_INET, true);
  view.setUint16(at + PORT, port);
  if (ipv4 === undefined) return family === 6 && writeIpv6(libc, host, view, at) ? size : 0;
  if (family === 6) view.setInt32(at + IN6.ip + 8, MAPPED_WORD);
  view.setInt32(at + (family === 6 ? IN6.ip + 12 : IN.ip), ipv4);
  return size;
}
