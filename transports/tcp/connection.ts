import type { Socket } from 'node:net';
import { Observable, Subject, Subscription } from 'rxjs';
import { formatAddress } from '../../lib/base/address.js';
import { DtlsError } from '../../lib/base/errors.js';
import { addressOf } from '../common/hosts.js';
import { BRIEF_LINGER } from '../common/linger.js';
import type { Datagram, Flow, Link, LinkTraits } from '../common/link.js';
import { TcpWriter } from './writer.js';

const TRAITS: LinkTraits = Object.freeze({ reliable: true, framing: 'stream' });

/** The options that `tcpLink` needs. The socket must outlive the peer's FIN, to deliver what is still queued. */
export const SOCKET_OPTIONS = { allowHalfOpen: true, noDelay: true } as const;

/**
 * Closing a socket with unread input sends a reset, which destroys what the peer has not read yet
 * (RFC 9293 §3.6.1). So input is discarded until the peer's FIN, and does not count as progress.
 */
function closeGently(socket: Socket, writer: TcpWriter, linger: number): void {
  // While the socket is open, it keeps the process alive by itself.
  const timer = linger === Infinity ? undefined : setTimeout(() => socket.destroy(), linger).unref();
  if (socket.destroyed) clearTimeout(timer);
  socket.once('close', () => clearTimeout(timer));
  writer.end(() => timer?.refresh());
  socket.removeAllListeners('data').resume();
}

/** A connected, paused socket as a link, which closes when its reader leaves or `owner` is unsubscribed. */
export function tcpLink(socket: Socket, linger: number, owner: Subscription): Link {
  const remote = addressOf(socket.remoteAddress, socket.remotePort);
  const writer = new TcpWriter(socket);
  const incoming = new Subject<Datagram>();
  let isPaused = false;
  let patience = linger;
  let ending: 'fin' | DtlsError | undefined;

  const open = new Subscription(() => {
    incoming.complete();
    closeGently(socket, writer, patience);
  });

  /** Node reports the end of a socket even while the socket is paused, so the end waits here until `resume`. */
  function deliver(): void {
    if (isPaused || !incoming.observed) return;
    if (ending === undefined) socket.resume();
    else if (ending === 'fin') incoming.complete();
    else incoming.error(ending);
  }

  function end(how: NonNullable<typeof ending>): void {
    ending ??= how;
    deliver();
  }

  const datagrams = new Observable<Datagram>((subscriber) => {
    incoming.subscribe(subscriber);
    process.nextTick(deliver);
    return () => {
      if (!incoming.observed) open.unsubscribe();
    };
  });

  const flow: Flow = {
    get queued() {
      return writer.queued;
    },
    emptied: writer.emptied,
    pause() {
      isPaused = true;
      if (!open.closed) socket.pause();
    },
    resume() {
      isPaused = false;
      // Deferred, so that the caller is not entered again.
      process.nextTick(deliver);
    },
    hurry() {
      patience = Math.min(linger, BRIEF_LINGER);
    },
  };

  socket.on('data', (data) => incoming.next({ data, from: remote }));
  socket.on('end', () => end('fin'));
  socket.on('error', (cause) => {
    const message = `The connection with ${formatAddress(remote)} broke: ${cause.message}`;
    end(new DtlsError('transport_failed', message, { cause }));
  });
  const local = addressOf(socket.localAddress, socket.localPort);
  owner.add(open);
  return { datagrams, send: (data) => writer.write(data), local, remote, traits: TRAITS, flow };
}
