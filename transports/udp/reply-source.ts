/* The address that a peer dialled, from `IP_PKTINFO` of ip(7) and `IPV6_PKTINFO` of RFC 3542 §6. */
import type { Address } from '../../lib/base/address.js';
import type { Descriptor } from './descriptor.js';
import type { SocketOption } from './libc.js';
import { isLinkLocal } from './sockaddr.js';

/** The ancillary data that makes a datagram leave from one address of this machine, as little-endian words. */
export type ReplySource = readonly number[];

const IP_PKTINFO: SocketOption = [0, 8];
const IPV6_RECVPKTINFO: SocketOption = [41, 49];
const IPV6_PKTINFO: SocketOption = [41, 50];

// `struct cmsghdr` on 64-bit Linux, and the offsets and lengths with it of `in_pktinfo` and `in6_pktinfo`.
const CMSG = { size: 16, level: 8, type: 12 };
const INFO = { length: 28, local: 20 };
const INFO6 = { length: 36, local: 16, interface: 32 };

/** A machine may answer on a whole prefix, so even the cache of its own addresses needs a bound. */
const MAX_SOURCES = 1024;

/** Each session refers to a source, so the sessions of one local address share one object. The key is a hash. */
const sources = new Map<number, ReplySource>();

export function askForPacketInfo({ libc, fd }: Descriptor, family: number): void {
  // A dual-stack socket needs IP_PKTINFO too, since only that option names a usable source for a broadcast.
  libc.setOption(fd, IP_PKTINFO, 1);
  if (family === 6) libc.setOption(fd, IPV6_RECVPKTINFO, 1);
}

function remember(key: number, length: number, [level, type]: SocketOption, info: number[]): ReplySource {
  const source = [length, 0, level, type, ...info];
  if (sources.size === MAX_SOURCES) sources.clear();
  sources.set(key, source);
  return source;
}

/** The interface is left to the routing table, since a reply need not leave by the way that the datagram came. */
function ipv4Source(view: DataView, at: number): ReplySource {
  const ip = view.getInt32(at + INFO.local, true);
  const known = sources.get(ip);
  return known?.[0] === INFO.length ? known : remember(ip, INFO.length, IP_PKTINFO, [0, ip, 0]);
}

function ipv6Source(view: DataView, at: number): ReplySource | undefined {
  const ip = at + INFO6.local;
  // RFC 4291 §2.7: a multicast address is never a source.
  if (view.getUint8(ip) === 0xff) return undefined;
  const a = view.getInt32(ip, true);
  const b = view.getInt32(ip + 4, true);
  const c = view.getInt32(ip + 8, true);
  const d = view.getInt32(ip + 12, true);
  const zone = isLinkLocal(view.getInt32(ip)) ? view.getInt32(at + INFO6.interface, true) : 0;
  const key = Math.imul(Math.imul(a ^ zone, 31) ^ b, 31) ^ Math.imul(c, 0x9e3779b1) ^ d;
  const known = sources.get(key);
  if (known?.[8] === zone && known[4] === a && known[5] === b && known[6] === c && known[7] === d) {
    return known;
  }
  return remember(key, INFO6.length, IPV6_PKTINFO, [a, b, c, d, zone]);
}

function isOfKind(view: DataView, at: number, kind: SocketOption): boolean {
  return view.getInt32(at + CMSG.level, true) === kind[0] && view.getInt32(at + CMSG.type, true) === kind[1];
}

/** Reads the ancillary data of a datagram that was received. `undefined` leaves the source to the system. */
export function readSource(view: DataView, start: number, length: number): ReplySource | undefined {
  const end = start + length;
  let ipv6At: number | undefined;
  for (let at = start; at + CMSG.size <= end;) {
    const size = view.getUint32(at, true);
    if (size < CMSG.size || at + size > end) break;
    if (size === INFO.length && isOfKind(view, at, IP_PKTINFO)) return ipv4Source(view, at);
    if (size === INFO6.length && isOfKind(view, at, IPV6_PKTINFO)) ipv6At = at;
    at += (size + 7) & ~7;
  }
  return ipv6At === undefined ? undefined : ipv6Source(view, ipv6At);
}

/** Returns the length of the ancillary data. */
export function writeSource(source: ReplySource, view: DataView, at: number): number {
  for (let index = 0; index < source.length; index++) view.setInt32(at + 4 * index, source[index] ?? 0, true);
  return 4 * source.length;
}

/** A base class that returns its argument makes a subclass put its private fields on that object. */
const Given = function (target: object) {
  return target;
} as unknown as new (target: object) => object;

/**
 * Keeps the source in a private field of a plain `{ host, port }`. No comparison, copy or serialisation sees it, and
 * it lasts as long as the address does, so there is no table of peers.
 */
class WithSource extends Given {
  readonly #source: ReplySource;

  constructor(address: object, source: ReplySource) {
    super(address);
    this.#source = source;
  }

  static readonly sourceOf = (address: Address): ReplySource | undefined =>
    #source in address ? address.#source : undefined;
}

export const { sourceOf } = WithSource;

export function addressWithSource(host: string, port: number, source: ReplySource): Address {
  // In V8 an empty literal has room for the private field. `{ host, port }` would need a second allocation.
  const address = {} as { host: string; port: number };
  address.host = host;
  address.port = port;
  new WithSource(address, source);
  return address;
}
