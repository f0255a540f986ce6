import { endianness } from 'node:os';
import { DtlsError } from '../../lib/base/errors.js';
import { type Koffi, type Library, loadKoffi, need } from '../../lib/foreign/koffi.js';

/** A `struct socket *`. */
export type Handle = number | bigint;

/** Takes each packet that the stack sends to the `AF_CONN` address `wire`, with its checksum unset. */
export type Output = (wire: number, packet: Buffer) => void;

/** The calls of usrsctp.h. A call that fails returns the negated errno, except that `socket` and `accept` return 0. */
export interface Usrsctp {
  socket(): Handle;
  accept(socket: Handle): Handle;
  setNonBlocking(socket: Handle): number;
  bind(socket: Handle, address: Uint8Array): number;
  listen(socket: Handle, backlog: number): number;
  connect(socket: Handle, address: Uint8Array): number;
  setOption(socket: Handle, level: number, name: number, value: Uint8Array): number;
  getOption(socket: Handle, level: number, name: number, value: Uint8Array): number;
  /** `info` is a `sctp_sendv_spa`. */
  send(socket: Handle, data: Uint8Array, info: Uint8Array): number;
  /** `info` takes a `sctp_rcvinfo`, and `flags` the `msg_flags`. */
  receive(socket: Handle, data: Uint8Array, info: Uint8Array, flags: Int32Array): number;
  shutdown(socket: Handle): number;
  close(socket: Handle): void;
  registerWire(wire: number): void;
  input(wire: number, packet: Uint8Array): void;
  handleTimers(elapsed: number): void;
  /** Returns the checksum as it stands in a packet, when that field is read in little-endian order. */
  crc32c(packet: Uint8Array): number;
}

export const AF_CONN = 123;
export const IPPROTO_SCTP = 132;
const SOCK_STREAM = 1;
const SHUT_WR = 1;
const SCTP_SENDV_SPA = 4;

function unavailable(reason: string, details?: { cause: unknown }): DtlsError {
  return new DtlsError('transport_failed', `Cannot use SCTP: ${reason}`, details);
}

/** Loads and starts usrsctp, which can be done once in a process. Throws `transport_failed`, with the remedy. */
export function startUsrsctp(output: Output): Usrsctp {
  // The constants and structures in this folder are those of such systems.
  if (process.platform !== 'linux' || endianness() !== 'LE' || !process.arch.includes('64')) {
    throw unavailable(
      `it needs 64-bit little-endian Linux, and this is ${process.platform} ${process.arch}.`,
    );
  }
  const koffi = loadKoffi(unavailable);
  const library = need('the library usrsctp', 'apt install libusrsctp2', unavailable, () =>
    koffi.load('libusrsctp.so.2'),
  );
  if (library.func('uint32_t usrsctp_sysctl_get_sctp_sendspace()')() !== 0) {
    throw unavailable(
      'another thread or package of this process runs usrsctp, which can have only one user.',
    );
  }
  return start(koffi, library, output);
}

function start(koffi: Koffi, library: Library, output: Output): Usrsctp {
  const memcpy = koffi.load(null).func('uintptr_t memcpy(void *, uintptr_t, size_t)');
  const sent: [wire: number, packet: Buffer][] = [];

  // The stack holds its locks during this callback, so the packet is only copied, and handed on afterwards.
  function collect(wire: number, source: number, length: number): number {
    const packet = Buffer.allocUnsafe(length);
    memcpy(packet, source, length);
    sent.push([wire, packet]);
    return 0;
  }

  function declare(result: string, name: string, parameters: string): (...values: unknown[]) => number {
    const call = library.func(`${result} usrsctp_${name}(${parameters})`);
    return (...values) => {
      const returned = call(...values);
      const outcome = returned === -1 ? -koffi.errno() : returned;
      if (sent.length > 0) for (const [wire, packet] of sent.splice(0)) output(wire, packet);
      return outcome;
    };
  }

  const socket = declare('uintptr_t', 'socket', 'int, int, int, void *, void *, uint32_t, void *');
  const accept = declare('uintptr_t', 'accept', 'uintptr_t, void *, void *');
  const setNonBlocking = declare('int', 'set_non_blocking', 'uintptr_t, int');
  const bind = declare('int', 'bind', 'uintptr_t, void *, uint32_t');
  const connect = declare('int', 'connect', 'uintptr_t, void *, uint32_t');
  const setOption = declare('int', 'setsockopt', 'uintptr_t, int, int, void *, uint32_t');
  const getOption = declare('int', 'getsockopt', 'uintptr_t, int, int, void *, void *');
  const send = declare(
    'long',
    'sendv',
    'uintptr_t, void *, size_t, void *, int, void *, uint32_t, uint, int',
  );
  const receive = declare('long', 'recvv', `uintptr_t, void *, size_t${', void *'.repeat(6)}`);
  const shutdown = declare('int', 'shutdown', 'uintptr_t, int');
  const input = declare('void', 'conninput', 'uintptr_t, void *, size_t, uint8_t');
  const crc32c = library.func('uint32_t usrsctp_crc32c(void *, size_t)');
  const size = new Uint32Array(1);
  const infoType = new Uint32Array(1);
  const sizeOf = (value: Uint8Array): Uint32Array => size.fill(value.length);

  const callback = koffi.proto('int', ['uintptr_t', 'uintptr_t', 'size_t', 'uint8_t', 'uint8_t']);
  const init = declare('void', 'init_nothreads', 'uint16_t, void *, void *');
  init(0, koffi.register(collect, koffi.pointer(callback)), null);
  declare('void', 'enable_crc32c_offload', '')();
  // A chunk may be retransmitted without limit, since it probes a closed window for as long as the peer does not read.
  declare('int', 'sysctl_set_sctp_max_retran_chunk', 'uint32_t')(0);
  // The guard time is in seconds. Its default of five times `rto.max` would abort a shutdown that `linger` allows.
  declare('int', 'sysctl_set_sctp_shutdown_guard_time_default', 'uint32_t')(86_400);

  return {
    socket: () => socket(AF_CONN, SOCK_STREAM, IPPROTO_SCTP, null, null, 0, null),
    accept: (handle) => accept(handle, null, null),
    setNonBlocking: (handle) => setNonBlocking(handle, 1),
    bind: (handle, address) => bind(handle, address, address.length),
    listen: declare('int', 'listen', 'uintptr_t, int'),
    connect: (handle, address) => connect(handle, address, address.length),
    setOption: (handle, level, name, value) => setOption(handle, level, name, value, value.length),
    getOption: (handle, level, name, value) => getOption(handle, level, name, value, sizeOf(value)),
    send: (handle, data, info) =>
      send(handle, data, data.length, null, 0, info, info.length, SCTP_SENDV_SPA, 0),
    receive: (handle, data, info, flags) =>
      receive(handle, data, data.length, null, null, info, sizeOf(info), infoType, flags.fill(0)),
    shutdown: (handle) => shutdown(handle, SHUT_WR),
    close: declare('void', 'close', 'uintptr_t'),
    registerWire: declare('void', 'register_address', 'uintptr_t'),
    input: (wire, packet) => input(wire, packet, packet.length, 0),
    handleTimers: declare('void', 'handle_timers', 'uint32_t'),
    crc32c: (packet) => crc32c(packet, packet.length),
  };
}
