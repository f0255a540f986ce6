import { createSocket } from 'node:dgram';
import { isIP } from 'node:net';
import { Observable, Subject } from 'rxjs';
import type { Address } from '../../lib/base/address.js';
import { checkInteger } from '../../lib/base/check.js';
import { addressOf, MAPPED } from '../common/hosts.js';
import type { Datagram, Link } from '../common/link.js';
import { cannot } from '../common/open-failure.js';
import { LOSSY } from '../common/traits.js';
import { Batcher } from './batcher.js';
import { cannotProbe, createProber, type Prober } from './prober.js';

/** Datagrams that the kernel has no room for wait in Node, and are dropped beyond this many bytes. */
const MAX_SEND_QUEUE = 4 * 1024 * 1024;

export interface UdpSocketOptions {
  /** Both hosts are IP addresses. */
  readonly local: Address;
  readonly remote?: Address;
  readonly receiveBuffer?: number | undefined;
  /** Not with `remote`. */
  readonly batch?: boolean | undefined;
}

export function readBufferSize(size: number | undefined): number | undefined {
  return size === undefined ? undefined : checkInteger('receiveBuffer', size, 1, 2 ** 31 - 1);
}

/** One `node:dgram` socket as a transport. */
export function udpSocket({ local, remote, receiveBuffer, batch }: UdpSocketOptions): Observable<Link> {
  return new Observable((subscriber) => {
    const family = isIP(local.host);
    const socket = createSocket({
      type: family === 6 ? 'udp6' : 'udp4',
      recvBufferSize: receiveBuffer,
      // The default defers each send by a tick, even to an IP address. That costs time on every datagram,
      // and a close_notify sent just before the socket closes would never leave.
      lookup: (host, _options, resolved) => resolved(null, host, family),
    });
    const datagrams = new Subject<Datagram>();
    const faults = new Subject<Error>();
    let state: 'opening' | 'open' | 'draining' | 'closed' = 'opening';
    let prober: Prober | undefined;
    let batcher: Batcher | undefined;

    function closeIfDrained(): void {
      if (state !== 'draining' || socket.getSendQueueCount() > 0) return;
      state = 'closed';
      socket.close();
    }

    function sent(error: Error | null): void {
      if (error) faults.next(error);
      closeIfDrained();
    }

    function spell(host: string): string {
      return family === 6 && !host.includes(':') ? MAPPED + host : host;
    }

    /** Once probes are sent, ICMP "too big" is to be expected. Only a connected socket hears of it. */
    function mayBeFromProbe(error: NodeJS.ErrnoException | null): boolean {
      return prober !== undefined && error?.code === 'EMSGSIZE';
    }

    function sendConnected(data: Uint8Array): void {
      prober?.clearPendingError();
      socket.send(data, (error) => {
        // The ICMP error can still come between the two calls, or while the datagram waits in Node's queue.
        if (mayBeFromProbe(error) && state !== 'closed') socket.send(data, sent);
        else sent(error);
      });
    }

    function send(data: Uint8Array, { host, port }: Address): void {
      if (state !== 'open') return;
      if (socket.getSendQueueSize() > MAX_SEND_QUEUE) faults.next(new Error('The send queue is full'));
      else if (remote) sendConnected(data);
      else if (batcher) batcher.send(data, { host: spell(host), port });
      else socket.send(data, port, spell(host), sent);
    }

    function sendProbe(data: Uint8Array, { host, port }: Address): void {
      batcher?.flush();
      if (state === 'open') prober?.send(data, remote ? undefined : { host: spell(host), port });
    }

    function unfragmented(): typeof sendProbe {
      if (!prober && state !== 'open') throw cannotProbe('the socket is closed.');
      prober ??= createProber(socket, family, (fault) => faults.next(fault));
      return sendProbe;
    }

    function onError(cause: Error): void {
      if (state === 'opening') {
        subscriber.error(cannot(remote ? 'reach' : 'listen on', remote ?? local, cause));
      } else if (!mayBeFromProbe(cause)) {
        faults.next(cause);
      }
    }

    function onOpen(): void {
      if (state !== 'opening') return;
      try {
        if (batch) batcher = new Batcher(socket, sent);
      } catch (error) {
        subscriber.error(error);
        return;
      }
      state = 'open';
      const { address: host, port } = socket.address();
      subscriber.next({
        datagrams,
        faults,
        send,
        unfragmented,
        local: { host, port },
        remote,
        traits: LOSSY,
        jitter: true,
      });
    }

    subscriber.add(() => {
      state = 'draining';
      batcher?.flush();
      datagrams.complete();
      faults.complete();
      closeIfDrained();
    });
    socket.on('error', onError);
    socket.on('message', (data, { address, port }) => {
      datagrams.next({ data, from: remote ?? addressOf(address, port) });
    });
    socket.on('connect', onOpen);
    socket.bind({ address: local.host, port: local.port, exclusive: true }, () => {
      if (remote) socket.connect(remote.port, remote.host);
      else onOpen();
    });
  });
}
