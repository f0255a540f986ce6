import type { EventEmitter } from 'node:events';
import { of } from 'rxjs';
import { sendTo, type Session } from '../../index.js';
import { invalidOption } from '../errors.js';
import { confirmLastBlock, limitDownloads, limitUploads } from './blockwise.js';
import { type IncomingRequest, type Response, type ServerInternals, serverInternals } from './internals.js';
import { headerOf, reset, Type } from './message.js';
import { Observations } from './observations.js';
import { type CoapOptions, readMaxBodySize } from './options.js';
import { acknowledgeErrors, isRejected, refuseOversize } from './refusals.js';
import { receive, standInSocket } from './socket.js';

/** What `createServer` of the coap package returns. */
interface CoapServer extends EventEmitter {
  listen(socket: EventEmitter): unknown;
  close(): unknown;
}

/** For one session. coap's own limit counts bytes alone, and lets millions of small ones in. */
const MAX_REPLIES = 512;

const used = new WeakSet<object>();

/** A server's caches go by address. Only a server of its own keeps a session's replies in it (RFC 7252 §9.1.1). */
function claim(server: CoapServer): ServerInternals {
  const internals = serverInternals(server);
  if (used.has(server) || internals._sock) {
    throw invalidOption('server', 'has been in use. Create one for each session, and do not call listen');
  }
  if (internals._options.proxy || internals._options.multicastAddress) {
    throw invalidOption(
      'server',
      'can reach only the peer of its session, so it takes no proxy or multicast',
    );
  }
  used.add(server);
  return internals;
}

/**
 * Has a new server of the coap package answer the requests of one session. The two close together, and every
 * observation then emits `finish`. Throws `invalid_option` for a server that has been used, or is set up as a proxy
 * or for multicast.
 *
 * A peer can cause no exception. A reply above its record size limit closes its session with `message_too_large`.
 *
 * @example
 * sessions.subscribe((session) => {
 *   serveCoap(session, createServer((request, response) => response.end(session.peer.name)));
 * });
 */
export function serveCoap(session: Session, server: CoapServer, options: CoapOptions = {}): void {
  const maxBodySize = readMaxBodySize(options);
  const internals = claim(server);
  const observations = new Observations(internals);
  let isClosed = false;
  limitUploads(internals, maxBodySize);
  limitDownloads(internals);
  acknowledgeErrors(internals, send);

  /** coap sets timers of minutes for a reply, even for one after the close. They would keep the process alive. */
  function tidy(): void {
    if (isClosed) queueMicrotask(() => server.close());
    while (internals._lru.size > MAX_REPLIES) internals._lru.pop();
  }

  function send(message: Buffer): void {
    tidy();
    observations.noteSent(message);
    of(message)
      .pipe(sendTo(session))
      .subscribe({ error: (error) => session.abort(error) });
  }

  const socket = standInSocket(send);

  server.prependListener('request', (request: IncomingRequest, response: Response) => {
    // With no listener, a reply that is too large or is never acknowledged would end the process.
    response.on('error', (error: Error) => {
      tidy();
      refuseOversize(internals, request, response, error);
    });
    confirmLastBlock(request, response);
    observations.note(request, response);
  });
  server.prependOnceListener('close', () => {
    isClosed = true;
    session.close();
    observations.endAll();
  });
  server.listen(socket);

  receive(session, {
    message(message, from) {
      const header = headerOf(message);
      if (isClosed || !header) return;
      if (!isRejected(header)) socket.emit('message', message, from);
      else if (header.type === Type.confirmable) send(reset(header.id));
    },
    closed: () => server.close(),
  });
}
