import { Observable, Subscription } from 'rxjs';
import { asDtlsError } from '../../lib/base/errors.js';
import type { Datagram, Link } from '../common/link.js';
import type { Association } from './association.js';
import { CLOSED_PORT, openEndpoint } from './endpoint.js';
import type { Handle } from './native.js';
import type { Settings } from './options.js';
import { type Peer, Peers } from './peers.js';
import { SctpSocket } from './socket.js';
import { check, prepare } from './socket-options.js';
import { type Header, Stack } from './stack.js';

/** A small backlog is enough, since each association is accepted right after the packet that made it. */
const BACKLOG = 8;

export interface ListenerSettings extends Settings {
  readonly maxConnections: number;
}

/**
 * Emits each association that peers open over a listening UDP link (RFC 6951). The subscriber must close each one.
 * After unsubscribing, new associations are refused, and the UDP link stays open until the last is closed.
 */
export function accept(carrier: Observable<Link>, settings: ListenerSettings): Observable<Association> {
  return new Observable((subscriber) => {
    const stack = Stack.shared;
    const { native } = stack;
    const carrying = new Subscription();
    let associations = 0;

    function releaseIfDone(): void {
      if (subscriber.closed && associations === 0) carrying.unsubscribe();
    }

    function listen(udp: Link): void {
      const sctpPort = settings.sctpPort ?? udp.local.port;
      const endpoint = openEndpoint(stack, settings);
      const peers = new Peers(stack, udp);
      const hasRoom = (): boolean => !subscriber.closed && associations < settings.maxConnections;

      function adopt(handle: Handle, route: Peer, header: Header): void {
        // The route is copied. A dead association that is not closed yet may share it, and would remove it on closing.
        const peer: Peer = { ...route, transmit: (packet) => udp.send(packet, peer.address) };
        const forget = peers.remember(peer, header);
        const isWelcome = hasRoom();
        associations++;
        prepare(native, handle);
        const socket = new SctpSocket(stack, handle, peer, settings.silenceTimeout, () => {
          forget();
          associations--;
          releaseIfDone();
        });
        const { status } = socket;
        if (status && isWelcome) subscriber.next(socket.asAssociation(udp.local, peer.address, status));
        else socket.close();
      }

      function onDatagram({ data, from }: Datagram): void {
        const header = stack.takeHeader(data);
        if (!header || from.port === 0) return;
        const isOurs = header.destinationPort === sctpPort;
        const route =
          (isOurs ? peers.find(from, header) : undefined) ??
          peers.stranger(from, header, isOurs && hasRoom() ? endpoint.port : CLOSED_PORT);
        stack.input(route, data);
        const handle = carrying.closed ? 0 : native.accept(endpoint.socket);
        if (handle !== 0) adopt(handle, route, header);
      }

      carrying.add(() => {
        native.close(endpoint.socket);
        endpoint.releasePort();
      });
      check('listen', native.listen(endpoint.socket, BACKLOG));
      carrying.add(udp.datagrams.subscribe(onDatagram));
    }

    carrying.add(
      carrier.subscribe({
        next(udp) {
          try {
            listen(udp);
          } catch (error) {
            subscriber.error(asDtlsError(error, 'transport_failed'));
          }
        },
        error: (error: unknown) => subscriber.error(error),
      }),
    );
    return releaseIfDone;
  });
}
