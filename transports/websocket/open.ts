import { isIP, type Socket } from 'node:net';
import { connect as connectSecurely } from 'node:tls';
import { catchError, map, Subscription, switchMap } from 'rxjs';
import { type ClientOptions, WebSocket } from 'ws';
import { causeOf, lookUp } from '../common/hosts.js';
import { connectToAny } from '../tcp/connect.js';

type Connected = (error: unknown, socket?: Socket) => void;

/** A client WebSocket whose connection is made as `tcpConnect` makes it, but in the system's order of addresses. */
export function openWebSocket(url: string, options: ClientOptions): WebSocket {
  const connecting = new Subscription();

  function secure(socket: Socket, host: string): Socket {
    if (!url.startsWith('wss:')) return socket.resume();
    // An IP address is no server name (RFC 6066 §3).
    return connectSecurely({ socket, host, servername: isIP(host) ? '' : host, ca: options.ca });
  }

  /** Once the WebSocket is open, `ws` does not report why a connection broke, so the socket's error is passed on. */
  function passOn(error: Error): void {
    if (webSocket.readyState === WebSocket.OPEN) webSocket.emit('error', error);
  }

  function createConnection({ host, port }: { host: string; port: number | string }, done: Connected): void {
    const connection = lookUp(host).pipe(
      catchError((error: unknown) => {
        throw causeOf(error) ?? error;
      }),
      switchMap((hosts) => connectToAny(hosts, { port: Number(port) }, Infinity)),
      map((socket) => secure(socket, host).on('error', passOn)),
    );
    connecting.add(connection.subscribe({ next: (socket) => done(null, socket), error: done }));
  }

  // `http.request` takes the socket through a callback too, which the types of `ws` do not express.
  const connector = { createConnection } as unknown as ClientOptions;
  const webSocket = new WebSocket(url, { ...options, ...connector });
  return webSocket.once('close', () => connecting.unsubscribe());
}
