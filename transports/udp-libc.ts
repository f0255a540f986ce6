import { createRequire } from 'node:module';
import { constants } from 'node:os';
import { getSystemErrorName } from 'node:util';
import type { Address } from '../lib/address.js';
import { DtlsError, messageOf } from '../lib/errors.js';

/** A socket option whose value is an `int`. */
export type SocketOption = readonly [level: number, name: number];

/** The socket calls that Node does not expose. Each throws as Node would, with the errno's name as `code`. */
export interface Libc {
  getOption(fd: number, option: SocketOption): number;
  setOption(fd: number, option: SocketOption, value: number): void;
  /** The kernel takes the datagram now or never. `to` has an IP address of the socket's own family. */
  sendNow(fd: number, data: Uint8Array, to: Address | undefined): void;
}

/** As much of koffi as is used, so that the project compiles without it. */
interface Koffi {
  load(library: null): { func(prototype: string): (...values: unknown[]) => number };
  errno(): number;
}

// Linux's values, on every architecture that koffi supports.
const AF_INET = 2;
const AF_INET6 = 10;
const MSG_DONTWAIT = 0x40;

let libc: Libc | undefined;

export function cannotProbe(reason: string, details?: { cause: unknown }): DtlsError {
  return new DtlsError('transport_failed', `Cannot send unfragmented datagrams: ${reason}`, details);
}

export function systemError(syscall: string, errno: number): NodeJS.ErrnoException {
  const code = getSystemErrorName(-errno);
  return Object.assign(new Error(`${syscall} ${code}`), { errno: -errno, code, syscall });
}

/** Loads koffi on first use. Throws `transport_failed` without it, and on any system but Linux. */
export function loadLibc(): Libc {
  if (process.platform !== 'linux') {
    throw cannotProbe(`that is supported on Linux only, and this is ${process.platform}.`);
  }
  try {
    return (libc ??= bind(createRequire(import.meta.url)('koffi') as Koffi));
  } catch (cause) {
    const [problem = ''] = messageOf(cause).split('\n');
    throw cannotProbe(
      `the optional package koffi did not load (${problem}). Install it with "npm install koffi".`,
      { cause },
    );
  }
}

function bind(koffi: Koffi): Libc {
  // The process's own symbols, so that the C library's file name does not matter.
  const own = koffi.load(null);
  const getsockopt = own.func('int getsockopt(int, int, int, void *, void *)');
  const setsockopt = own.func('int setsockopt(int, int, int, const void *, uint32_t)');
  const sendto = own.func('long sendto(int, const void *, size_t, int, const void *, uint32_t)');
  const inetPton = own.func('int inet_pton(int, const char *, void *)');
  const interfaceIndex = own.func('uint32_t if_nametoindex(const char *)');
  const int = Int32Array.of(0);
  const intSize = Uint32Array.of(int.byteLength);

  function check(syscall: string, result: number): void {
    if (result < 0) throw systemError(syscall, koffi.errno());
  }

  /** `sockaddr_in` of ip(7), or `sockaddr_in6` of ipv6(7). */
  function socketAddress({ host, port }: Address): Uint8Array {
    const [ip = '', zone] = host.split('%');
    const [family, size, ipOffset] = ip.includes(':') ? [AF_INET6, 28, 8] : [AF_INET, 16, 4];
    const buffer = new ArrayBuffer(size);
    new Uint16Array(buffer)[0] = family;
    new DataView(buffer).setUint16(2, port);
    if (inetPton(family, ip, new Uint8Array(buffer, ipOffset)) !== 1) {
      throw systemError('sendto', constants.errno.EINVAL);
    }
    if (zone !== undefined) new Uint32Array(buffer)[6] = interfaceIndex(zone);
    return new Uint8Array(buffer);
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
      const address = to ? socketAddress(to) : null;
      check('sendto', sendto(fd, data, data.length, MSG_DONTWAIT, address, address?.length ?? 0));
    },
  };
}
