import { AsyncSubject, delay, fromEvent, merge, Observable, takeUntil, timer } from 'rxjs';
import { type Server, WebSocketServer } from 'ws';
import type { Address } from '../../lib/base/address.js';
import { addressOf } from '../common/hosts.js';
import { askHook, type Refusal } from './authorize.js';
import { Client, ServerSocket } from './client.js';
import { CLOSINGS, foreignOrigin, LOST } from './closings.js';
import type { Listening, RefusedEvent } from './events.js';
import { EXIT_GRACE, FRAMING } from './framing.js';
import type { Settings } from './options.js';
import { isOriginAllowed } from './origin.js';
import { type Upgrade, upgrades } from './upgrades.js';

export interface Admitted<T> {
  readonly type: 'admitted';
  readonly address: Address;
  readonly local: Address;
  readonly connection: Client;
  readonly route: T;
}

/** How long a client has to read a close frame and answer it. */
const CLOSE_GRACE = 5000;

/** How many bytes are read during `CLOSE_GRACE`, in search of the client's close frame. */
const CLOSE_BUDGET = 128 * 1024;

/** How many refused clients at once are given `CLOSE_GRACE`. Any more get an HTTP error, which a page cannot read. */
const MAX_REFUSING = 256;

function endWith({ request: { socket } }: Upgrade, status: string): void {
  socket.end(`HTTP/1.1 ${status}\r\nConnection: close\r\nContent-Length: 0\r\n\r\n`, () => socket.destroy());
}

/** The demands of RFC 6455 §4.2.1 that `ws` does not check. */
function isWellFormed({ request }: Upgrade): boolean {
  return Number(request.httpVersion) >= 1.1 && Boolean(request.headers.host);
}

/**
 * Returns `undefined` if the request is no WebSocket handshake, the client has left, or another server has taken it.
 */
function handshake(
  handshaker: Server<typeof ServerSocket>,
  { request, head }: Upgrade,
): ServerSocket | undefined {
  let opened: ServerSocket | undefined;
  try {
    // With no `verifyClient`, `handleUpgrade` calls back synchronously.
    handshaker.handleUpgrade(request, request.socket, head, (socket) => (opened = socket));
  } catch {
    // Another `ws` server has upgraded the connection, and keeps it.
  }
  return opened;
}

/**
 * Decides on each upgrade, and emits the outcome. `routes` has the paths that are served, and what each leads
 * to. It errors only if the server cannot be bound. Unsubscribing closes every client.
 */
export function accept<T>(
  settings: Settings,
  routes: ReadonlyMap<string, T>,
): Observable<Listening | RefusedEvent | Admitted<T>> {
  const { allowOrigins, maxConnections, limits, scheduler } = settings;

  return new Observable((subscriber) => {
    const handshaker = new WebSocketServer({
      ...FRAMING,
      noServer: true,
      clientTracking: false,
      maxPayload: limits.frameSize,
      WebSocket: ServerSocket,
    });
    const stopped = new AsyncSubject<void>();
    // A socket counts until it is gone, since it holds memory until then.
    const counts = { pending: 0, clients: 0, refusing: 0 };

    /** `opened` is called only if the handshake succeeds. */
    function open(upgrade: Upgrade, as: keyof typeof counts, opened: (socket: ServerSocket) => void): void {
      const socket = handshake(handshaker, upgrade);
      if (!socket) return;
      const stream = upgrade.request.socket;
      counts[as]++;
      const gone = fromEvent(socket, 'close');
      socket.once('close', () => counts[as]--);
      // An error needs no handling, since a `close` event always follows it.
      socket.on('error', () => undefined);
      socket.once('closing', () => {
        let budget = CLOSE_BUDGET;
        stream.on('data', ({ length }: Buffer) => {
          budget -= length;
          if (budget < 0) socket.pause();
        });
        merge(timer(CLOSE_GRACE, scheduler), stopped.pipe(delay(EXIT_GRACE, scheduler)))
          .pipe(takeUntil(gone))
          .subscribe(() => socket.terminate());
      });
      // On a FIN, `ws` waits with no timer until the client has read what is queued.
      stream.once('end', () => socket.emit('closing', LOST));
      opened(socket);
      stopped.pipe(takeUntil(gone)).subscribe(() => {
        socket.close(CLOSINGS.shutdown.code, CLOSINGS.shutdown.reason);
      });
    }

    /** A page sees no HTTP status, so the upgrade succeeds and a close frame follows. Nothing is passed on. */
    function refuse(upgrade: Upgrade, address: Address, refusal: Refusal): void {
      if (counts.refusing >= MAX_REFUSING) endWith(upgrade, '503 Service Unavailable');
      else open(upgrade, 'refusing', (refused) => refused.close(refusal.code, refusal.reason));
      subscriber.next({ type: 'refused', address, ...refusal });
    }

    function admit(upgrade: Upgrade, address: Address, route: T): void {
      const stream = upgrade.request.socket;
      const local = addressOf(stream.localAddress, stream.localPort);
      open(upgrade, 'clients', (socket) => {
        const connection = new Client(socket, stream, settings);
        subscriber.next({ type: 'admitted', address, local, connection, route });
      });
    }

    function authorize(upgrade: Upgrade, address: Address, route: T): void {
      let verdict: Refusal | undefined = CLOSINGS.shutdown;
      // A client that leaves still counts until its hook answers, or it could start any number of hooks.
      counts.pending++;
      askHook(upgrade.request, settings)
        .pipe(takeUntil(stopped))
        .subscribe({
          next: (refusal) => (verdict = refusal),
          complete() {
            counts.pending--;
            verdict ??= counts.clients >= maxConnections ? CLOSINGS.full : undefined;
            if (verdict) refuse(upgrade, address, verdict);
            else admit(upgrade, address, route);
          },
        });
    }

    function screen(upgrade: Upgrade): void {
      const { socket, headers } = upgrade.request;
      const address = addressOf(socket.remoteAddress, socket.remotePort);
      const route = routes.get(upgrade.path);
      // Node has removed its own error listener, and without a listener a reset would end the process.
      socket.on('error', () => socket.destroy());
      if (!isWellFormed(upgrade)) endWith(upgrade, '400 Bad Request');
      else if (!isOriginAllowed(upgrade.request, allowOrigins)) {
        refuse(upgrade, address, foreignOrigin(headers.origin));
      } else if (route === undefined) refuse(upgrade, address, CLOSINGS.path);
      else if (counts.clients >= maxConnections) refuse(upgrade, address, CLOSINGS.full);
      else if (counts.pending >= limits.pending) refuse(upgrade, address, CLOSINGS.busy);
      else authorize(upgrade, address, route);
    }

    subscriber.add(() => {
      stopped.next();
      stopped.complete();
    });
    return upgrades(settings, (path) => routes.has(path)).subscribe({
      next: (event) => (event.type === 'upgrade' ? screen(event) : subscriber.next(event)),
      error: (error) => subscriber.error(error),
    });
  });
}
