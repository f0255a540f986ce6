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

/** `port`, `localPort` and `receiveBuffer` are those of the UDP socket. */
export interface SctpConnectOptions extends Omit<UdpConnectOptions, 'anyPort'>, SctpOptions {}

/** `port`, `receiveBuffer`, `tuned` and the address that `onListening` gets are those of the UDP socket. */
export interface SctpListenOptions extends Omit<UdpListenOptions, 'batch'>, SctpOptions {
  /** Peers beyond this many are refused. Default: 1,000. */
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
 * An SCTP association to one peer, carried over UDP (RFC 6951). Each subscription opens its own and emits it as a
 * link; unsubscribing delivers what was sent and shuts it down. Never completes. Errors with `transport_failed`
 * if koffi or usrsctp is missing, or the peer is silent, refuses or does not authenticate chunks, and when
 * this machine's own address changes, unless `localHost` is set.
 *
 * @example
 * sctpConnect({ host: 'gateway.example', port: 9899 }).pipe(dtlsClient({ psk }));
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
 * Accepts SCTP associations, carried over UDP (RFC 6951), and emits a link for each. Unsubscribing closes them all,
 * and frees the port once they have delivered what was sent. Never completes. Errors with `transport_failed` if
 * koffi or usrsctp is missing or the port cannot be bound, and with what `onListening` throws. A peer can fail
 * only its own link.
 *
 * @example
 * sctpListen({ port: 9899 }).pipe(dtlsServer({ psk }));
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
