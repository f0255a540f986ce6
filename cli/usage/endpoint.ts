import { isIPv6 } from 'node:net';
import { defer, type Observable, switchMap } from 'rxjs';
import { type Address, formatAddress, type Link } from 'rxjs-dtls';
import { tcpConnect, tcpListen } from 'rxjs-dtls/tcp';
import { udpConnect, type UdpConnectOptions, udpListen, type UdpListenOptions } from 'rxjs-dtls/udp';
import type { WebSocketConnectOptions, WebSocketListenOptions } from 'rxjs-dtls/websocket';
import { UsageError } from './failure.js';

/** Room for what arrives while a client is busy with its output. A listener has as much by default. */
const RECEIVE_BUFFER = 4 * 1024 * 1024;

/** CoAP over DTLS (RFC 7252 §12.7), and over TLS (RFC 8323 §8.2). */
export const DEFAULT_PORT = 5684;

/** The port of SCTP is the UDP port that carries it (RFC 6951 §5.1). */
const DEFAULT_PORTS = { udp: DEFAULT_PORT, tcp: DEFAULT_PORT, sctp: 9899, ws: 80, wss: 443 };

type Scheme = keyof typeof DEFAULT_PORTS;

/** Other names of udp://, which say that the peer speaks DTLS. */
const ALIASES = ['dtls', 'coaps'] as const;

/** The host, port and path come from the URL. */
type ListenOptions = Omit<WebSocketListenOptions, 'host' | 'port' | 'path' | 'server'> &
  Pick<UdpListenOptions, 'tuned'>;

/** What a URL names, as a transport for either role. All but a WebSocket take only `onListening` and `tuned` from the options. */
export interface Endpoint {
  readonly scheme: Scheme;
  /** What the URL has in place of `udp`, if anything. */
  readonly alias: (typeof ALIASES)[number] | undefined;
  readonly protocol: 'DTLS' | 'TLS';
  readonly isWebSocket: boolean;
  /** Whether it loses nothing, and lets each side make the other wait. */
  readonly isReliable: boolean;
  /** Throws `UsageError` if the URL is one that can only be listened on. */
  remote(): Address;
  /** No host means every address. Throws `UsageError` if the URL is one that can only be dialled. */
  local(): { host: string | undefined; port: number; path: string };
  connect(
    options?: Omit<WebSocketConnectOptions, 'url'> & Pick<UdpConnectOptions, 'anyPort'>,
  ): Observable<Link>;
  listen(options?: ListenOptions): Observable<Link>;
}

// `URL` reads no empty host, no IPv6 zone, and `localhost:5684` as a scheme.
const SYNTAX =
  /^(?:([a-z][a-z\d+.-]{0,15}):\/\/)?(?:\[([^\]]+)\]|([^\s:/?#@[\]]*))(?::(\d+))?([/?][^\s#]*)?$/i;

// Loaded on use, so that the other schemes start sooner.
const sctp = defer(() => import('rxjs-dtls/sctp'));
const webSocket = defer(() => import('rxjs-dtls/websocket'));

function malformed(): UsageError {
  return new UsageError(
    'The URL must be like udp://HOST:PORT, with an IPv6 address in brackets: [::1]:5684.',
  );
}

function readScheme(name: string): Scheme {
  const known = Object.keys(DEFAULT_PORTS) as Scheme[];
  const scheme = known.find((one) => one === name.toLowerCase());
  if (scheme !== undefined) return scheme;
  throw new UsageError(
    `The scheme ${name}:// is not supported. Use ${[...known, ...ALIASES].map((one) => `${one}://`).join(', ')}.`,
  );
}

/** Reads `[SCHEME://][HOST][:PORT]`, and for a WebSocket also a path and a query. Throws `UsageError`. */
export function parseEndpoint(url: string): Endpoint {
  const match = url === '' ? null : SYNTAX.exec(url);
  const [, schemeName = 'udp', ipv6, name, digits, path = '/'] = match ?? [];
  if (match === null || (ipv6 !== undefined && !isIPv6(ipv6))) throw malformed();
  const alias = ALIASES.find((one) => one === schemeName.toLowerCase());
  const scheme = alias ? 'udp' : readScheme(schemeName);
  const isWebSocket = scheme === 'ws' || scheme === 'wss';
  if (alias === 'coaps' && path !== '/') {
    throw new UsageError(
      'A coaps:// URL takes no path here: the command speaks DTLS, and leaves CoAP to you.',
    );
  }
  if (!isWebSocket && path !== '/') throw malformed();
  const port = Number(digits ?? DEFAULT_PORTS[scheme]);
  if (port > 0xffff) throw new UsageError("The URL's port must be at most 65535.");
  const host = ipv6 ?? (name === '' ? undefined : name);

  function remote(): Address {
    if (host !== undefined && port !== 0) return { host, port };
    throw new UsageError("The URL needs the server's host, and a port other than 0.");
  }

  function local(): ReturnType<Endpoint['local']> {
    if (path.includes('?')) throw new UsageError('A URL to listen on takes no query.');
    return { host, port, path };
  }

  const connect: Endpoint['connect'] = ({ anyPort, ...options } = {}) => {
    const address = remote();
    if (scheme === 'udp') return udpConnect({ ...address, receiveBuffer: RECEIVE_BUFFER, anyPort });
    if (scheme === 'tcp') return tcpConnect(address);
    if (scheme === 'sctp') return sctp.pipe(switchMap(({ sctpConnect }) => sctpConnect(address)));
    const settings = { ...options, url: `${scheme}://${formatAddress(address)}${path}` };
    return webSocket.pipe(switchMap(({ webSocketConnect }) => webSocketConnect(settings)));
  };

  const listen: Endpoint['listen'] = ({ tuned, ...options } = {}) => {
    const { onListening } = options;
    if (isWebSocket) {
      const settings = { ...options, ...local() };
      return webSocket.pipe(switchMap(({ webSocketListen }) => webSocketListen(settings)));
    }
    if (scheme === 'tcp') return tcpListen({ host, port, onListening });
    if (scheme === 'sctp') {
      return sctp.pipe(switchMap(({ sctpListen }) => sctpListen({ host, port, onListening, tuned })));
    }
    return udpListen({ host, port, onListening, tuned });
  };

  const protocol = scheme === 'tcp' ? 'TLS' : 'DTLS';
  const isReliable = scheme === 'tcp' || scheme === 'sctp';
  return { scheme, alias, protocol, isWebSocket, isReliable, remote, local, connect, listen };
}
