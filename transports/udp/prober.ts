import type { Socket } from 'node:dgram';
import { constants } from 'node:os';
import type { Address } from '../../lib/base/address.js';
import { DtlsError, messageOf } from '../../lib/base/errors.js';
import { reachSocket } from './descriptor.js';
import { NAME_SIZE, type SocketOption, systemError } from './libc.js';
import { writeAddress } from './sockaddr.js';

const SO_ERROR: SocketOption = [1, 4];
const IP_MTU_DISCOVER: SocketOption = [0, 10];
const IPV6_MTU_DISCOVER: SocketOption = [41, 23];

/** In both families: never fragment, and ignore the path MTU that the kernel has cached. */
const PMTUDISC_PROBE = 3;

/** These errors say that a probe is too large or finds no room now, and count as a lost probe, not as a fault. */
const PLAIN_LOSSES = new Set<string | undefined>(['EMSGSIZE', 'EAGAIN', 'ENOBUFS']);

/** Works on the socket's descriptor, whose number is reused: no call may follow the socket's close. */
export interface Prober {
  /** `to` is left out on a connected socket. */
  send(data: Uint8Array, to?: Address): void;
  /** Runs `sendNow` in probing mode. That function must give one datagram to the kernel at once, or throw. */
  sendBy(sendNow: () => void): void;
  /**
   * The kernel keeps an ICMP error for a connected socket's next call, and fails that call instead of sending. This
   * clears the error first.
   */
  clearPendingError(): void;
}

export function cannotProbe(reason: string, details?: { cause: unknown }): DtlsError {
  return new DtlsError('transport_failed', `Cannot send unfragmented datagrams: ${reason}`, details);
}

/**
 * Sends unfragmented datagrams from an open socket, or throws `transport_failed` with the reason.
 *
 * The socket is in probing mode for one system call only, so that other datagrams may still be fragmented.
 * That call bypasses Node, which would queue a probe that finds no room, and send it in the ordinary mode.
 */
export function createProber(socket: Socket, family: number, onFault: (fault: Error) => void): Prober {
  const { libc, fd } = reachSocket(socket, cannotProbe);
  // A dual-stack socket obeys the IPv4 option towards its IPv4 peers.
  const options = family === 6 ? [IP_MTU_DISCOVER, IPV6_MTU_DISCOVER] : [IP_MTU_DISCOVER];

  function whileProbing(action?: () => void): void {
    const modes = options.map((option) => [option, libc.getOption(fd, option)] as const);
    try {
      for (const option of options) libc.setOption(fd, option, PMTUDISC_PROBE);
      action?.();
    } finally {
      for (const [option, mode] of modes) libc.setOption(fd, option, mode);
    }
  }

  function report(error: NodeJS.ErrnoException): void {
    // Deferred, since an observer may close the socket while the caller still has a use for it.
    if (!PLAIN_LOSSES.has(error.code)) process.nextTick(onFault, error);
  }

  function clearPendingError(): void {
    const errno = libc.getOption(fd, SO_ERROR);
    if (errno !== 0) report(systemError('send', errno));
  }

  function sendBy(sendNow: () => void): void {
    try {
      clearPendingError();
      whileProbing(sendNow);
    } catch (error) {
      report(error as Error);
    }
  }

  function nameOf(to: Address): Uint8Array {
    const name = new DataView(new ArrayBuffer(NAME_SIZE));
    const length = writeAddress(libc, family, to, name, 0);
    if (length === 0) throw systemError('sendto', constants.errno.EINVAL);
    return new Uint8Array(name.buffer, 0, length);
  }

  function send(data: Uint8Array, to?: Address): void {
    sendBy(() => libc.sendNow(fd, data, to && nameOf(to)));
  }

  try {
    // Sandboxes and emulators of Linux may lack the options, and the caller must learn that now.
    whileProbing();
  } catch (cause) {
    throw cannotProbe(`the system refuses the socket option (${messageOf(cause)}).`, { cause });
  }
  return { send, sendBy, clearPendingError };
}
