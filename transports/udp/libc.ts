/*
 * Every foreign call that sockets make, and all memory that holds a pointer. Other modules see only the parts of
 * that memory which hold none, through views whose bounds the engine checks.
 */
import { constants } from 'node:os';
import { getSystemErrorName } from 'node:util';
import { DtlsError, messageOf } from '../../lib/base/errors.js';
import { type Koffi, loadKoffi, type Refuse } from '../../lib/foreign/koffi.js';

/** A socket option whose value is an `int`. */
export type SocketOption = readonly [level: number, name: number];

/** The socket calls that Node does not expose. Unless it says otherwise, each throws as Node would. */
export interface Libc {
  getOption(fd: number, option: SocketOption): number;
  setOption(fd: number, option: SocketOption, value: number): void;
  /** The kernel takes the datagram now or never. `name` is a `sockaddr`, and left out on a connected socket. */
  sendNow(fd: number, data: Uint8Array, name: Uint8Array | undefined): void;
  receiveVector(): ReceiveVector;
  sendVector(): SendVector;
  /** Never waits. Returns how many messages were read, or the negated errno. */
  receiveMany(fd: number, vector: ReceiveVector): number;
  /** Never waits. Returns how many messages from `first` on were sent, or the negated errno of `first`. */
  sendMany(fd: number, vector: SendVector, first: number): number;
  /** Blocks the thread until there is something to read, or for `timeout` milliseconds. */
  awaitInput(fd: number, timeout: number): void;
  /** A Unix stream socket that is connected to nothing. The caller has to see that it is closed. */
  openStreamSocket(): number;
  /** Closes what `target` refers to, and makes it refer to the same as `fd`. */
  duplicateOnto(fd: number, target: number): void;
  parseIpv6(ip: string): Uint8Array | undefined;
  formatIpv6(bytes: Uint8Array): string;
  /** 0 if there is no such interface. */
  interfaceIndex(name: string): number;
  interfaceName(index: number): string | undefined;
}

// Linux's values, on every architecture that koffi supports.
const AF_UNIX = 1;
export const AF_INET = 2;
export const AF_INET6 = 10;
const SOCK_STREAM = 1;
const CLOEXEC = 0x80000;
const MSG_DONTWAIT = 0x40;
const POLLIN = 1;
const INET6_ADDRSTRLEN = 46;

// `struct mmsghdr` of sendmmsg(2) and `struct iovec`, on little-endian 64-bit Linux.
const HEADER = { name: 0, nameLength: 8, iov: 16, iovCount: 24, control: 32, controlLength: 40, length: 56 };
const HEADER_SIZE = 64;
const IOV = { base: 0, length: 8 };
const IOV_SIZE = 16;

/** For each message: room for a `sockaddr_in6`, and for the packet information of both families. */
export const NAME_SIZE = 32;
export const CONTROL_SIZE = 80;

/** No UDP payload is longer. */
export const MAX_PAYLOAD = 0xffff;

/** Not a power of two, or the start of every payload would fall in the same set of the CPU's cache. */
const SLOT_SIZE = MAX_PAYLOAD + 1 + 192;

function checkRange(what: string, value: number, max: number): void {
  if (value >>> 0 !== value || value > max) throw new RangeError(`${what} is ${value}, not 0 to ${max}`);
}

/** The messages of one system call, in one block of memory that never moves. */
class MessageVector {
  readonly capacity: number;
  /** The `sockaddr` of message `index` is at `index * NAME_SIZE`. */
  readonly names: DataView;
  /** Its ancillary data is at `index * CONTROL_SIZE`. */
  readonly controls: DataView;
  /** The whole block, which only the foreign calls in this file may use. */
  readonly memory: Buffer;
  protected readonly headers: DataView;
  protected readonly payloads: Uint8Array;
  readonly #low: number;
  readonly #high: number;

  constructor(koffi: Koffi, capacity: number, payloadSize: number) {
    const names = capacity * (HEADER_SIZE + IOV_SIZE);
    const controls = names + capacity * NAME_SIZE;
    const payloads = controls + capacity * CONTROL_SIZE;
    const block = new ArrayBuffer(payloads + payloadSize);
    this.capacity = capacity;
    this.memory = Buffer.from(block);
    this.headers = new DataView(block, 0, names);
    this.names = new DataView(block, names, controls - names);
    this.controls = new DataView(block, controls, payloads - controls);
    this.payloads = new Uint8Array(block, payloads);
    const address = koffi.address(this.memory);
    this.#low = Number(address & 0xffff_ffffn);
    this.#high = Number(address >> 32n);
    for (let index = 0; index < capacity; index++) {
      const header = index * HEADER_SIZE;
      this.#point(header + HEADER.name, names + index * NAME_SIZE);
      this.#point(header + HEADER.iov, this.#iovOf(index));
      this.#point(header + HEADER.control, controls + index * CONTROL_SIZE);
      this.headers.setUint32(header + HEADER.iovCount, 1, true);
    }
  }

  controlLength(index: number): number {
    return this.headers.getUint32(index * HEADER_SIZE + HEADER.controlLength, true);
  }

  protected setLengths(index: number, nameLength: number, controlLength: number): void {
    checkRange('The index of a message', index, this.capacity - 1);
    checkRange('The length of an address', nameLength, NAME_SIZE);
    checkRange('The length of ancillary data', controlLength, CONTROL_SIZE);
    this.headers.setUint32(index * HEADER_SIZE + HEADER.nameLength, nameLength, true);
    this.headers.setUint32(index * HEADER_SIZE + HEADER.controlLength, controlLength, true);
  }

  protected setPayload(index: number, offset: number, length: number): void {
    checkRange('The length of a payload', length, Math.min(MAX_PAYLOAD, this.payloads.length - offset));
    this.#point(this.#iovOf(index) + IOV.base, this.payloads.byteOffset + offset);
    this.headers.setUint32(this.#iovOf(index) + IOV.length, length, true);
  }

  #iovOf(index: number): number {
    return this.capacity * HEADER_SIZE + index * IOV_SIZE;
  }

  /** Writes a pointer in two halves, since each sum of `BigInt`s would allocate. */
  #point(at: number, offset: number): void {
    const low = this.#low + offset;
    this.headers.setUint32(at, low >>> 0, true);
    this.headers.setUint32(at + 4, this.#high + (low > 0xffff_ffff ? 1 : 0), true);
  }
}

/** Each slot holds the largest datagram. The system gives memory only to the pages that are written. */
class ReceiveVector extends MessageVector {
  readonly #block = this.payloads.buffer;
  /** How many messages have lengths that the kernel has overwritten. */
  filled = this.capacity;

  constructor(koffi: Koffi, capacity = 32) {
    super(koffi, capacity, capacity * SLOT_SIZE);
    for (let index = 0; index < capacity; index++) this.setPayload(index, index * SLOT_SIZE, MAX_PAYLOAD);
  }

  /** A view, which the next read overwrites. */
  payload(index: number): Uint8Array {
    checkRange('The index of a message', index, this.filled - 1);
    const length = this.headers.getUint32(index * HEADER_SIZE + HEADER.length, true);
    return new Uint8Array(this.#block, this.payloads.byteOffset + index * SLOT_SIZE, length);
  }

  clear(): void {
    while (this.filled > 0) this.setLengths(--this.filled, NAME_SIZE, CONTROL_SIZE);
  }
}

class SendVector extends MessageVector {
  #count = 0;
  #used = 0;

  constructor(koffi: Koffi) {
    super(koffi, 64, 128 * 1024);
  }

  get count(): number {
    return this.#count;
  }

  hasRoom(length: number): boolean {
    return this.#count < this.capacity && this.#used + length <= this.payloads.length;
  }

  /** Copies `data` in as the next message. Write its name and ancillary data at the index `count` first. */
  add(data: Uint8Array, nameLength: number, controlLength: number): void {
    const { length } = data;
    this.setLengths(this.#count, nameLength, controlLength);
    this.setPayload(this.#count, this.#used, length);
    this.payloads.set(data, this.#used);
    this.#count++;
    this.#used += length;
  }

  removeControl(index: number): void {
    this.setLengths(index, this.headers.getUint32(index * HEADER_SIZE + HEADER.nameLength, true), 0);
  }

  clear(): void {
    this.#count = this.#used = 0;
  }
}

export type { ReceiveVector, SendVector };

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

function bind(koffi: Koffi): Libc {
  // The process's own symbols, so that the C library's file name does not matter.
  const own = koffi.load(null);
  const getsockopt = own.func('int getsockopt(int, int, int, void *, void *)');
  const setsockopt = own.func('int setsockopt(int, int, int, const void *, uint32_t)');
  const sendto = own.func('long sendto(int, const void *, size_t, int, const void *, uint32_t)');
  const recvmmsg = own.func('int recvmmsg(int, void *, uint32_t, int, void *)');
  const sendmmsg = own.func('int sendmmsg(int, void *, uint32_t, int)');
  const poll = own.func('int poll(void *, unsigned long, int)');
  const socket = own.func('int socket(int, int, int)');
  const dup3 = own.func('int dup3(int, int, int)');
  const inetPton = own.func('int inet_pton(int, const char *, void *)');
  const inetNtop = own.func('uintptr_t inet_ntop(int, const void *, void *, uint32_t)');
  const nameToIndex = own.func('uint32_t if_nametoindex(const char *)');
  const indexToName = own.func('uintptr_t if_indextoname(uint32_t, void *)');
  const int = Int32Array.of(0);
  const intSize = Uint32Array.of(int.byteLength);
  const ipv6 = Buffer.alloc(16);
  /** It also has room for an interface's name, which takes at most 16 bytes. */
  const text = Buffer.alloc(INET6_ADDRSTRLEN);
  const readText = (): string => text.toString('latin1', 0, text.indexOf(0));
  const orErrno = (result: number): number => (result < 0 ? -koffi.errno() : result);

  function check(syscall: string, result: number): number {
    if (result < 0) throw systemError(syscall, koffi.errno());
    return result;
  }

  return {
    getOption(fd, [level, name]) {
      intSize[0] = int.byteLength;
      check('getsockopt', getsockopt(fd, level, name, int, intSize));
      return int[0] ?? 0;
    },
    setOption(fd, [level, name], value) {
      int[0] = value;
      check('setsockopt', setsockopt(fd, level, name, int, int.byteLength));
    },
    sendNow(fd, data, name) {
      check('sendto', sendto(fd, data, data.byteLength, MSG_DONTWAIT, name ?? null, name?.byteLength ?? 0));
    },
    receiveVector: () => new ReceiveVector(koffi),
    sendVector: () => new SendVector(koffi),
    receiveMany(fd, vector) {
      vector.clear();
      const result = orErrno(recvmmsg(fd, vector.memory, vector.capacity, MSG_DONTWAIT, null));
      vector.filled = Math.max(0, result);
      return result;
    },
    sendMany(fd, { memory, count }, first) {
      checkRange('The index of a message', first, count - 1);
      const headers = first === 0 ? memory : memory.subarray(first * HEADER_SIZE);
      return orErrno(sendmmsg(fd, headers, count - first, MSG_DONTWAIT));
    },
    awaitInput(fd, timeout) {
      const result = orErrno(poll(Int32Array.of(fd, POLLIN), 1, timeout));
      if (result < 0 && result !== -constants.errno.EINTR) throw systemError('poll', -result);
    },
    openStreamSocket: () => check('socket', socket(AF_UNIX, SOCK_STREAM | CLOEXEC, 0)),
    duplicateOnto: (fd, target) => void check('dup3', dup3(fd, target, CLOEXEC)),
    parseIpv6: (ip) => (inetPton(AF_INET6, ip, ipv6) === 1 ? new Uint8Array(ipv6) : undefined),
    formatIpv6(bytes) {
      ipv6.set(bytes);
      if (!inetNtop(AF_INET6, ipv6, text, text.length)) throw systemError('inet_ntop', koffi.errno());
      return readText();
    },
    interfaceIndex: (name) => nameToIndex(name),
    interfaceName: (index) => (indexToName(index, text) ? readText() : undefined),
  };
}
