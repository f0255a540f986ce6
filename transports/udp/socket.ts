import { isIP } from 'node:net';
import { Observable, Subject } from 'rxjs';
import type { Address } from '../../lib/base/address.js';
import { DtlsError } from '../../lib/base/errors.js';
import type { Datagram, Link } from '../common/link.js';
import { cannot } from '../common/open-failure.js';
import { LOSSY } from '../common/traits.js';
import { socketOf } from './create-socket.js';
import type { Io, StartIo } from './io.js';
import { nextTurn } from './next-turn.js';
import { mayBeFromProbe, plainIo } from './plain-io.js';
import { cannotProbe, createProber, type Prober } from './prober.js';
import { raiseReceiveBuffer } from './receive-buffer.js';

export interface UdpSocketOptions {
  /** Both hosts are IP addresses. */
  readonly local: Address;
  readonly remote?: Address;
  readonly receiveBuffer?: number | undefined;
}

/** One UDP socket as a transport. `node:dgram` opens and closes it, and `startIo` moves its datagrams. */
export function udpSocket(options: UdpSocketOptions, startIo: StartIo = plainIo): Observable<Link> {
  const { local, remote, receiveBuffer } = options;
  return new Observable((subscriber) => {
    const family = isIP(local.host);
    const socket = socketOf(family, receiveBuffer);
    const datagrams = new Subject<Datagram>();
    const faults = new Subject<Error>();
    const onFault = (fault: Error): void => faults.next(fault);
    /** Set while the link is open. */
    let io: Io | undefined;
    let prober: Prober | undefined;

    function sendProbe(data: Uint8Array, to: Address): void {
      if (prober) io?.probe(prober, data, to);
    }

    function unfragmented(): typeof sendProbe {
      if (!prober && !io) throw cannotProbe('the socket is closed.');
      prober ??= createProber(socket, family, onFault);
      return sendProbe;
    }

    function onError(cause: Error): void {
      if (io) {
        if (!mayBeFromProbe(prober, cause)) onFault(cause);
      } else if (!subscriber.closed) {
        subscriber.error(cannot(remote ? 'reach' : 'listen on', remote ?? local, cause));
      }
    }

    function onOpen(): void {
      if (subscriber.closed) return;
      const { address: host, port } = socket.address();
      if (!remote && receiveBuffer === undefined) raiseReceiveBuffer(socket, family, host);
      try {
        io = startIo({
          socket,
          family,
          local: { host, port },
          remote,
          get prober() {
            return prober;
          },
          onDatagram: (datagram) => datagrams.next(datagram),
          onFault,
        });
      } catch (error) {
        return error instanceof DtlsError ? subscriber.error(error) : onError(error as Error);
      }
      subscriber.next({
        datagrams,
        faults,
        send: (data, to) => io?.send(data, to),
        unfragmented,
        local: { host, port },
        remote,
        traits: LOSSY,
        jitter: true,
        nextTurn,
        tuned: io.isTuned,
      });
    }

    subscriber.add(() => {
      const closing = io;
      io = undefined;
      datagrams.complete();
      faults.complete();
      if (closing) closing.drain(() => socket.close());
      else socket.close();
    });
    socket.on('error', onError);
    socket.on('connect', onOpen);
    socket.bind({ address: local.host, port: local.port, exclusive: true }, () => {
      if (remote) socket.connect(remote.port, remote.host);
      else onOpen();
    });
  });
}
