import { constants } from 'node:os';
import { Observable, Subscription } from 'rxjs';
import { type Address, formatAddress } from '../../lib/base/address.js';
import { asDtlsError, DtlsError } from '../../lib/base/errors.js';
import type { DialledLink } from '../udp/dial.js';
import type { Association } from './association.js';
import { openEndpoint, socketAddress } from './endpoint.js';
import type { Settings } from './options.js';
import { SctpSocket } from './socket.js';
import { check } from './socket-options.js';
import { type Route, Stack } from './stack.js';

/**
 * Emits one association over a dialled UDP link (RFC 6951). Unsubscribing before then gives up the attempt. The
 * subscriber must close the association, which keeps the UDP link open until then. It is aborted when `pathLoss` emits.
 */
export function dial(
  carrier: Observable<DialledLink>,
  settings: Settings,
  pathLoss: (localHost: string, remote: Address) => Observable<Error>,
): Observable<Association> {
  return new Observable((subscriber) => {
    const stack = Stack.shared;
    const carrying = new Subscription();
    const attempt = new Subscription();
    let isEstablished = false;

    function connect(udp: DialledLink): void {
      const { remote } = udp;
      const remotePort = settings.sctpPort ?? remote.port;
      const endpoint = openEndpoint(stack, settings);
      const route: Route = {
        alias: { localPort: endpoint.port, wire: 1, remotePort },
        localPort: udp.local.port,
        remotePort,
        transmit: (packet) => udp.send(packet, remote),
      };
      const socket = new SctpSocket(stack, endpoint.socket, route, settings.silenceTimeout, () => {
        endpoint.releasePort();
        carrying.unsubscribe();
      });
      let wasAnswered = false;
      let silence = 'no answer';

      function fail(reason: string): void {
        const message = `Cannot reach ${formatAddress(remote)} over SCTP: ${reason}.`;
        subscriber.error(new DtlsError('transport_failed', message));
      }

      function onPathLoss(cause: Error): void {
        const message = `The SCTP association with ${formatAddress(remote)} broke: ${cause.message}.`;
        subscriber.error(new DtlsError('transport_failed', message, { cause }));
        socket.abort();
        socket.wake();
      }

      function onChange(): void {
        const { status } = socket;
        if (!status) {
          fail(wasAnswered ? `it refused. It may be full, or not use SCTP port ${remotePort}` : silence);
        } else if (status.state !== 'opening') {
          isEstablished = true;
          attempt.unsubscribe();
          carrying.add(pathLoss(udp.local.host, remote).subscribe(onPathLoss));
          subscriber.next(socket.asAssociation(udp.local, remote, status));
        }
      }

      subscriber.add(() => isEstablished || socket.close());
      attempt.add(socket.changes.subscribe(onChange));
      attempt.add(
        udp.faults?.subscribe(({ code }: NodeJS.ErrnoException) => {
          // ICMP can be forged, so it only explains a timeout (RFC 6951 §5.5).
          if (code === 'ECONNREFUSED') {
            silence = 'no answer, and ICMP says that nothing listens on that UDP port';
          }
        }),
      );
      carrying.add(
        udp.datagrams.subscribe(({ data }) => {
          const header = stack.takeHeader(data);
          if (header?.sourcePort !== remotePort || header.destinationPort !== route.localPort) return;
          wasAnswered = true;
          stack.input(route, data);
        }),
      );
      const result = stack.native.connect(endpoint.socket, socketAddress(route.alias.wire, remotePort));
      if (result !== -constants.errno.EINPROGRESS) check('connect', result);
    }

    carrying.add(
      carrier.subscribe({
        next(udp) {
          try {
            connect(udp);
          } catch (error) {
            subscriber.error(asDtlsError(error, 'transport_failed'));
          }
        },
        error: (error: unknown) => subscriber.error(error),
      }),
    );
    return () => {
      attempt.unsubscribe();
      if (!isEstablished) carrying.unsubscribe();
    };
  });
}
