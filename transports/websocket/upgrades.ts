import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import type { Socket } from 'node:net';
import { Observable } from 'rxjs';
import { addressOf, bindTo, lookUp } from '../common/hosts.js';
import { onBindFailure } from '../common/open-failure.js';
import type { Listening } from './events.js';
import type { OwnServer, Settings } from './options.js';

export interface Upgrade {
  readonly type: 'upgrade';
  readonly request: IncomingMessage;
  readonly head: Buffer;
  /** Without the query or a final slash. */
  readonly path: string;
}

type Claim = (path: string) => boolean;

/** How long a client of our own server has to finish TLS, and then again to send its request. */
const REQUEST_TIMEOUT = 10_000;

/** Room for connections that have sent no request yet. */
const MAX_UNSPOKEN = 1024;

/** The paths that each of this module's `upgrade` listeners serves. */
const claims = new WeakMap<object, Claim>();

/** Of several listeners that serve one path, the first gets the request. */
const taken = new WeakSet<IncomingMessage>();

/** The target may be an absolute HTTP or HTTPS URI (RFC 6455 §4.2.1). */
function pathOf({ url = '' }: IncomingMessage): string {
  return url
    .replace(/\?.*/s, '')
    .replace(/^https?:\/\/[^/]*/i, '')
    .replace(/\/$/, '');
}

/**
 * Node leaves an upgrade open for ever if no listener takes it. So if all listeners are from this module, the last of
 * them takes an upgrade that none serves.
 */
function isOrphan(server: Server, listener: object, path: string): boolean {
  const listeners = server.listeners('upgrade');
  return listeners.at(-1) === listener && listeners.every((one) => claims.get(one)?.(path) === false);
}

function attach(server: Server, claim: Claim): Observable<Listening | Upgrade> {
  return new Observable((subscriber) => {
    function onUpgrade(request: IncomingMessage, _socket: unknown, head: Buffer): void {
      const path = pathOf(request);
      if (!taken.has(request) && (claim(path) || isOrphan(server, onUpgrade, path))) {
        taken.add(request);
        subscriber.next({ type: 'upgrade', request, head, path });
      }
    }

    function onListening(): void {
      const bound = server.address() ?? '';
      const address = typeof bound === 'string' ? addressOf(bound) : addressOf(bound.address, bound.port);
      subscriber.next({ type: 'listening', address });
    }

    claims.set(onUpgrade, claim);
    server.on('upgrade', onUpgrade);
    subscriber.add(() => server.off('upgrade', onUpgrade).off('listening', onListening));
    if (server.listening) onListening();
    else server.once('listening', onListening);
  });
}

function demandUpgrade(_request: IncomingMessage, response: ServerResponse): void {
  response.writeHead(426, { Upgrade: 'websocket', Connection: 'close', 'Content-Type': 'text/plain' });
  response.end('Only WebSocket is served here.\n');
}

function serve(
  host: string,
  { port, tls }: OwnServer,
  { maxConnections, limits }: Settings,
  claim: Claim,
): Observable<Listening | Upgrade> {
  return new Observable((subscriber) => {
    const timeouts = { requestTimeout: REQUEST_TIMEOUT, connectionsCheckingInterval: REQUEST_TIMEOUT / 2 };
    const server = tls
      ? createSecureServer({ ...tls, ...timeouts, handshakeTimeout: REQUEST_TIMEOUT }, demandUpgrade)
      : createServer(timeouts, demandUpgrade);
    server.maxConnections = maxConnections + limits.pending + MAX_UNSPOKEN;

    // Connections are kept by address, since a TLS socket does not lead back to the connection under it.
    const unspoken = new Map<string, Socket>();
    const keyOf = (socket: Socket): string =>
      [socket.localAddress, socket.remoteAddress, socket.remotePort].join();
    server.on('connection', (socket: Socket) => {
      const key = keyOf(socket);
      unspoken.set(key, socket);
      socket.once('close', () => unspoken.get(key) === socket && unspoken.delete(key));
    });
    onBindFailure(server, { host, port }, (error) => subscriber.error(error));

    subscriber.add(
      attach(server, claim).subscribe((event) => {
        if (event.type === 'upgrade') unspoken.delete(keyOf(event.request.socket));
        subscriber.next(event);
      }),
    );
    server.listen({ host, port });
    return () => {
      // Binding may outlast the subscription.
      server.once('listening', () => server.close()).close();
      for (const socket of unspoken.values()) socket.destroy();
    };
  });
}

/** Emits the bound address, then the upgrades for paths that `claim` accepts or that nobody else will take. */
export function upgrades(settings: Settings, claim: Claim): Observable<Listening | Upgrade> {
  const { site } = settings;
  if ('server' in site) return attach(site.server, claim);
  return bindTo(site.host, (ip) => serve(ip, site, settings, claim), lookUp);
}
