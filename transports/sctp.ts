/**
 * SCTP over UDP, for DTLS with reliable delivery on several streams. {@link sctpConnect} and {@link sctpListen} need
 * Node on 64-bit Linux, the package `koffi` and the library usrsctp.
 *
 * @packageDocumentation
 */

import { mergeMap, NEVER, Observable } from 'rxjs';
import { withoutBrackets } from '../lib/base/address.js';
import { checkInteger, checkKeys } from '../lib/base/check.js';
import { addressChange } from './udp/address-change.js';
import type { Link } from './common/link.js';
import { accept } from './sctp/accept.js';
import type { Association } from './sctp/association.js';
import { dial } from './sctp/dial.js';
import { sctpLink, type SctpLinkOptions, unauthenticated } from './sctp/link.js';
import { readSettings, SCTP_KEYS, type SctpOptions } from './sctp/options.js';
import { type UdpConnectOptions, udpListen, type UdpListenOptions } from './udp.js';
import { dialUdp } from './udp/dial.js';

export type { RtoOptions } from './sctp/options.js';

/** Linux's default holds less than one SCTP receive window of packets, so that a burst would be lost. */
const RECEIVE_BUFFER = 1024 * 1024;

/**
 * The options of {@link sctpConnect}. `host`, `port`, `localHost`, `localPort` and `receiveBuffer` are those of the
 * UDP socket, whose buffer is 1 MiB by default here.
 */
export interface SctpConnectOptions extends Omit<UdpConnectOptions, 'anyPort'>, SctpOptions {}

/**
 * The options of {@link sctpListen}. `host`, `port`, `onListening`, `tuned` and `receiveBuffer` are those of the
 * UDP socket, whose buffer is 1 MiB by default here.
 */
export interface SctpListenOptions extends Omit<UdpListenOptions, 'batch'>, SctpOptions {
  /**
   * How many associations may be open at one time. Further peers get an ABORT. It may be `Infinity`. Default:
   * 1,000.
   */
  readonly maxConnections?: number | undefined;
}

/** Emits the association as a link, and completes when it is gone. Unsubscribing closes it. */
function hold(association: Association, options: SctpLinkOptions): Observable<Link> {
  return new Observable((subscriber) => {
    const link = sctpLink(association, options);
    subscriber.add(() => link.close());
    subscriber.next(link);
    subscriber.add(link.sctp.notifications.subscribe({ complete: () => subscriber.complete() }));
  });
}

/**
 * An SCTP association to one peer, carried over UDP (RFC 6951), for `dtlsClient`. Each subscription opens an
 * association and emits it as a link. Unsubscribing delivers what was sent and shuts it down. It never completes.
 * `docs/reference/transports.md` says what to install. It errors with `transport_failed` in these cases:
 *
 * - koffi or usrsctp is missing, or the socket cannot be opened.
 * - The peer refuses, or does not authenticate DATA and FORWARD-TSN chunks.
 * - The peer answers none of six INITs, which takes 63 s by default. An ICMP error can be forged, so it only adds
 *   to this error's message (RFC 6951 §5.5).
 * - This machine's IP address changes, and `localHost` is not set.
 *
 * @example
 * sctpConnect({ host: 'gateway.example', port: 9899 })
 *   .pipe(dtlsClient({ psk }))
 *   .subscribe((session) => {
 *     session.send('door open', { stream: 1 });
 *     session.send('21.5 °C', { stream: 2, unordered: true, lifetime: 500 });
 *   });
 */
export function sctpConnect(options: SctpConnectOptions): Observable<Link> {
  checkKeys('', options, ['host', 'port', 'localHost', 'localPort', 'receiveBuffer', ...SCTP_KEYS]);
  const { host, port, localHost, localPort, receiveBuffer = RECEIVE_BUFFER } = options;
  // The peer would answer a packet from another IP address with an ABORT (RFC 9260 §8.4).
  const carrier = dialUdp({ host, port, localHost, localPort, receiveBuffer }, { mayMove: false });
  const settings = readSettings(options);

  return dial(carrier, settings, localHost === undefined ? addressChange : () => NEVER).pipe(
    mergeMap((association) => {
      if (association.authenticated) {
        return hold(association, { linger: settings.linger, hostname: withoutBrackets(host) });
      }
      association.close();
      throw unauthenticated(association);
    }),
  );
}

/**
 * Accepts SCTP associations, carried over UDP (RFC 6951), for `dtlsServer`. Each subscription binds the port and
 * emits a link for each association. Unsubscribing closes them all, and frees the port once they have delivered
 * what was sent. It never completes. It errors with `transport_failed` if koffi or usrsctp is missing or the port
 * cannot be bound. A peer can end only its own association, never the listener.
 *
 * @example
 * sctpListen({ port: 9899 })
 *   .pipe(
 *     dtlsServer({ psk }),
 *     mergeMap((session) => session),
 *     filter((event) => event.type === 'message'),
 *   )
 *   .subscribe(({ data, info }) => console.log(info?.stream, data));
 */
export function sctpListen(options: SctpListenOptions): Observable<Link> {
  checkKeys('', options, [
    'host',
    'port',
    'receiveBuffer',
    'tuned',
    'maxConnections',
    'onListening',
    ...SCTP_KEYS,
  ]);
  const { host, port, receiveBuffer = RECEIVE_BUFFER, tuned, onListening } = options;
  const carrier = udpListen({ host, port, receiveBuffer, tuned, onListening });
  const settings = readSettings(options);
  const maxConnections = checkInteger('maxConnections', options.maxConnections ?? 1000, 1, Infinity);

  return accept(carrier, { ...settings, maxConnections }).pipe(
    mergeMap((association) => hold(association, { linger: settings.linger })),
  );
}
