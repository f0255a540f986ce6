import {
  catchError,
  EMPTY,
  ignoreElements,
  map,
  merge,
  mergeMap,
  type Observable,
  of,
  startWith,
  switchMap,
  take,
  takeUntil,
  tap,
} from 'rxjs';
import type { Address } from '../../lib/base/address.js';
import { checkInteger, checkKeys, invalidOption } from '../../lib/base/check.js';
import { readHost } from '../common/hosts.js';
import { type DialledLink, dialUdp } from '../udp/dial.js';
import { accept, type Admitted } from './accept.js';
import { CLOSINGS } from './closings.js';
import type { TunnelEvent } from './events.js';
import { ACCEPT_OPTIONS, type AcceptOptions, readSettings } from './options.js';

/** The options of {@link webSocketTunnel}: the {@link AcceptOptions}, and the target. */
export type WebSocketTunnelOptions = AcceptOptions & {
  /**
   * The address of the UDP server, or several addresses by name, such as `{ lamp: address, door: address }`. A
   * client picks a name by adding it to `path`, as in `/dtls/lamp`. It can reach no other address.
   */
  readonly to: Address | Readonly<Record<string, Address>>;
};

interface Target {
  readonly address: Address;
  readonly transport: Observable<DialledLink>;
}

function readTarget(name: string, given: unknown): Target {
  checkKeys(name, given, ['host', 'port']);
  const { host, port } = given as Record<string, unknown>;
  const address = {
    host: readHost(host, `${name}.host`),
    port: checkInteger(`${name}.port`, port, 1, 0xffff),
  };
  return { address, transport: dialUdp(address) };
}

/** The targets by URL path. Nothing else that a client sends has a say in where its datagrams go. */
function readRoutes(to: unknown, path: string): Map<string, Target> {
  const entries = Object.entries(Object(to) as Record<string, unknown>);
  const isList = entries.length > 0 && entries.every(([, value]) => typeof value === 'object');
  if (!isList) return new Map([[path, readTarget('to', to)]]);
  if (Array.isArray(to) || entries.some(([name]) => !/^\w[\w.~-]*$/.test(name))) {
    throw invalidOption('to', 'must name its targets with letters, digits and the marks _ . ~ -');
  }
  return new Map(entries.map(([name, target]) => [`${path}/${name}`, readTarget(`to.${name}`, target)]));
}

function relay({ address, connection, route }: Admitted<Target>): Observable<TunnelEvent> {
  const fault = (error: Error): TunnelEvent => ({ type: 'link_fault', address, error });

  function carry(udp: DialledLink): Observable<TunnelEvent> {
    const up = connection.datagrams.pipe(tap((data) => udp.send(data, udp.remote)));
    const down = udp.datagrams.pipe(tap(({ data }) => connection.send(data)));
    connection.resume();
    return merge(merge(up, down).pipe(ignoreElements()), (udp.faults ?? EMPTY).pipe(take(1), map(fault)));
  }

  // The first frame may be here before the UDP socket is open.
  connection.pause();
  const traffic = route.transport.pipe(
    switchMap(carry),
    takeUntil(connection.closed),
    catchError((error: Error) =>
      of(fault(error)).pipe(tap({ complete: () => connection.close(CLOSINGS.target) })),
    ),
  );
  const closed = connection.closed.pipe(
    map((closing): TunnelEvent => ({ type: 'closed', address, ...closing })),
  );
  return merge(traffic, closed).pipe(startWith<TunnelEvent>({ type: 'opened', address, to: route.address }));
}

/**
 * Relays WebSocket clients to a UDP server that needs no change. It is only for Node. DTLS runs from end to end, so
 * the tunnel holds no keys. Each client gets a connected UDP socket of its own, which takes datagrams from the
 * target alone. The target therefore sees the tunnel's IP address for every client.
 *
 * It emits `listening` first, and then what becomes of each client. It never completes. It errors with
 * `transport_failed` if the port cannot be bound, and never because of a client. Unsubscribing closes every client,
 * and closes its own server or detaches from yours.
 *
 * @example
 * webSocketTunnel({
 *   server, // Your HTTPS server.
 *   path: '/dtls',
 *   to: { host: '10.0.0.7', port: 5684 },
 *   authorize: (request) => isSignedIn(request.headers.cookie),
 * }).subscribe(console.log);
 */
export function webSocketTunnel(options: WebSocketTunnelOptions): Observable<TunnelEvent> {
  checkKeys('', options, [...ACCEPT_OPTIONS, 'to']);
  const settings = readSettings(options);
  return accept(settings, readRoutes(options.to, settings.path)).pipe(
    mergeMap((event) => (event.type === 'admitted' ? relay(event) : of(event))),
  );
}
