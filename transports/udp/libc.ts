import type { Socket } from 'node:dgram';
import { constants } from 'node:os';
import { getSystemErrorName } from 'node:util';
import type { Address } from '../../lib/base/address.js';
import { DtlsError, messageOf } from '../../lib/base/errors.js';
import { MAPPED } from '../common/hosts.js';
import { type Koffi, loadKoffi, type Refuse } from '../../lib/foreign/koffi.js';

/** A socket option whose value is an `int`. */
export type SocketOption = readonly [level: number, name: number];

/** The socket calls that Node does not expose. Each throws as Node would, with the errno's name as `code`. */
export interface Libc {
  getOption(fd: number, option: SocketOption): number;
  setOption(fd: number, option: SocketOption, value: number): void;
  /** The kernel takes the datagram now or never. `to` has an IP address of the socket's own family. */
  sendNow(fd: number, data: Uint8Array, to: Address | undefined): void;
  /** Returns how many of the messages the kernel took, and does not throw. */
  sendMany(fd: number, headers: Buffer, count: number): number;
  /** Writes a `sockaddr_in` of ip(7), or a `sockaddr_in6` of ipv6(7), and returns its size. */
  writeAddress(address: Address, memory: Buffer, offset: number): number;
  addressOf(memory: Buffer): bigint;
}

// Linux's values, on every architecture that koffi supports.
const AF_INET = 2;
const AF_INET6 = 10;
const MSG_DONTWAIT = 0x40;

let libc: Libc | undefined;

export function systemError(syscall: string, errno: number): NodeJS.ErrnoException {
  const code = getSystemErrorName(-errno);
  return Object.assign(new Error(`${syscall} ${code}`), { errno: -errno, code, syscall });
}

/** Loads koffi on first use. Throws without it, and on any system but Linux. */
export function loadLibc(refuse: Refuse): Libc {
  if (process.platform !== 'linux') {
    throw refuse(`that is supported on Linux only, and this is ${process.platform}.`);
  }
  try {
    return (libc ??= bind(loadKoffi(refuse)));
  } catch (cause) {
    throw cause instanceof DtlsError
      ? cause
      : refuse(`the C library lacks a call (${messageOf(cause)}).`, { cause });
  }
}

/** Node has no public way to the descriptor, and `socket._handle` prints a deprecation warning. */
export function reachSocket(socket: Socket, refuse: Refuse): { libc: Libc; fd: number } {
  const libc = loadLibc(refuse);
  const key = Object.getOwnPropertySymbols(socket).find(({ description }) => description === 'state symbol');
  const state = key && (Reflect.get(socket, key) as { handle?: { fd?: unknown } | null } | undefined);
  const fd = state?.handle?.fd;
  if (typeof fd === 'number' && fd >= 0) return { libc, fd };
  throw refuse("this runtime does not reveal the socket's descriptor. Use a supported release of Node.js.");
}

/** It is the most common by far, and a call into C would cost as much as the rest of a batched send. */
function writeIpv4(ip: string, memory: Buffer, offset: number): boolean {
  let at = offset;
  let part = 0;
  for (let index = 0; index <= ip.length; index++) {
    const digit = ip.charCodeAt(index) - 0x30;
    if (digit >= 0 && digit <= 9) {
      part = 10 * part + digit;
    } else {
      if (part > 255 || at === offset + 4 || (index < ip.length && ip[index] !== '.')) return false;
      memory[at++] = part;
      part = 0;
    }
  }
  return at === offset + 4;
}

function bind(koffi: Koffi): Libc {
  // The process's own symbols, so that the C library's file name does not matter.
  const own = koffi.load(null);
  const getsockopt = own.func('int getsockopt(int, int, int, void *, void *)');
  const setsockopt = own.func('int setsockopt(int, int, int, const void *, uint32_t)');
  const sendto = own.func('long sendto(int, const void *, size_t, int, const void *, uint32_t)');
  const sendmmsg = own.func('int sendmmsg(int, void *, uint32_t, int)');
  const inetPton = own.func('int inet_pton(int, const char *, void *)');
  const interfaceIndex = own.func('uint32_t if_nametoindex(const char *)');
  const destination = Buffer.alloc(28);
  const int = Int32Array.of(0);
  const intSize = Uint32Array.of(int.byteLength);

  function check(syscall: string, result: number): void {
    if (result < 0) throw systemError(syscall, koffi.errno());
  }

  function writeAddress({ host, port }: Address, memory: Buffer, offset: number): number {
    const isV6 = host.includes(':');
    const size = isV6 ? 28 : 16;
    for (let at = offset; at < offset + size; at++) memory[at] = 0;
    memory.writeUInt16LE(isV6 ? AF_INET6 : AF_INET, offset);
    memory.writeUInt16BE(port, offset + 2);
    if (!isV6 && writeIpv4(host, memory, offset + 4)) return size;
    if (host.startsWith(MAPPED) && writeIpv4(host.slice(MAPPED.length), memory, offset + 20)) {
      memory.writeUInt16BE(0xffff, offset + 18);
      return size;
    }
    const [ip = '', zone] = host.split('%');
    if (!isV6 || inetPton(AF_INET6, ip, memory.subarray(offset + 8)) !== 1) {
      throw systemError('sendto', constants.errno.EINVAL);
    }
    if (zone !== undefined) memory.writeUInt32LE(interfaceIndex(zone), offset + 24);
    return size;
  }

  return {
    getOption(fd, [level, name]) {
      check('getsockopt', getsockopt(fd, level, name, int, intSize));
      return int[0] ?? 0;
    },
    setOption(fd, [level, name], value) {
      int[0] = value;
      check('setsockopt', setsockopt(fd, level, name, int, int.byteLength));
    },
    sendNow(fd, data, to) {
      const size = to ? writeAddress(to, destination, 0) : 0;
      check('sendto', sendto(fd, data, data.length, MSG_DONTWAIT, to ? destination : null, size));
    },
    sendMany: (fd, headers, count) => Math.max(0, sendmmsg(fd, headers, count, MSG_DONTWAIT)),
    writeAddress,
    addressOf: (memory) => koffi.address(memory),
  };
}
