import type { Socket } from 'node:dgram';
import type { Address } from '../../lib/base/address.js';
import { addressOf, MAPPED } from '../common/hosts.js';
import type { Io, OpenSocket } from './io.js';
import type { Prober } from './prober.js';

/** Datagrams that the kernel has no room for wait, and are dropped beyond this many bytes. */
export const MAX_SEND_QUEUE = 4 * 1024 * 1024;

export const queueFull = (): Error => new Error('The send queue is full');

export function spell(host: string, family: number): string {
  return family === 6 && !host.includes(':') ? MAPPED + host : host;
}

/** Once probes are sent, ICMP "too big" is to be expected. Only a connected socket hears of it. */
export function mayBeFromProbe(prober: Prober | undefined, error: NodeJS.ErrnoException | null): boolean {
  return prober !== undefined && error?.code === 'EMSGSIZE';
}

/** Deno's sockets have neither method. */
type SendQueue = Partial<Pick<Socket, 'getSendQueueCount' | 'getSendQueueSize'>>;

/** Reads and sends with `node:dgram`, one datagram at a time. */
export function plainIo(open: OpenSocket): Io {
  const { socket, family, remote, onDatagram, onFault } = open;
  const queue: SendQueue = socket;
  /** An upper bound on the size of Node's queue, since asking for the real size is a call into C++. */
  let mayBeQueued = 0;
  let onDrained: (() => void) | undefined;
  let isDrained = false;

  function checkDrained(): void {
    if (!onDrained || isDrained || queue.getSendQueueCount?.()) return;
    isDrained = true;
    onDrained();
  }

  /** Without a callback, Node would not report a send that fails. */
  function sent(error: Error | null): void {
    if (error) onFault(error);
    checkDrained();
  }

  function sendConnected(data: Uint8Array): void {
    if (!open.prober) return socket.send(data, sent);
    open.prober.clearPendingError();
    socket.send(data, (error) => {
      // The ICMP error can still come between the two calls, or while the datagram waits in Node's queue.
      if (mayBeFromProbe(open.prober, error) && !isDrained) socket.send(data, sent);
      else sent(error);
    });
  }

  function send(data: Uint8Array, { host, port }: Address): void {
    if (mayBeQueued > MAX_SEND_QUEUE) mayBeQueued = queue.getSendQueueSize?.() ?? 0;
    if (mayBeQueued > MAX_SEND_QUEUE) return onFault(queueFull());
    if (remote) sendConnected(data);
    else socket.send(data, port, spell(host, family), sent);
    mayBeQueued += data.length;
  }

  socket.on('message', (data, { address, port }) => {
    onDatagram({ data, from: remote ?? addressOf(address, port) });
  });

  return {
    isTuned: false,
    send,
    probe: (prober, data, to) => prober.send(data, remote ? undefined : to),
    drain(callback) {
      onDrained = callback;
      checkDrained();
    },
  };
}
