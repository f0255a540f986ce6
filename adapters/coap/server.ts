import type { EventEmitter } from 'node:events';
import { of } from 'rxjs';
import { sendTo, type Session } from '../../index.js';
import { invalidOption } from '../errors.js';
import { confirmLastBlock, limitDownloads, limitUploads } from './blockwise.js';
import { type IncomingRequest, type Response, type ServerInternals, serverInternals } from './internals.js';
import { Observations } from './observations.js';
import { type CoapOptions, readMaxBodySize } from './options.js';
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

/** coap answers an exception with 5.00. It throws only if the peer's token leaves no room even for that. */
function orNothing(answer: () => unknown): void {
  try {
    answer();
  } catch {
    // Such a request can have no answer.
  }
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
  const observations = new Observations();
  let isClosed = false;
  limitUploads(internals, maxBodySize);
  limitDownloads(internals);

  /** coap sets timers of minutes for a reply, even for one after the close. They would keep the process alive. */
  function tidy(): void {
    if (isClosed) queueMicrotask(() => server.close());
    while (internals._lru.size > MAX_REPLIES) internals._lru.pop();
  }

  const socket = standInSocket((message) => {
    tidy();
    of(message)
      .pipe(sendTo(session))
      .subscribe({ error: (error) => session.abort(error) });
  });

  server.prependListener('request', (request: IncomingRequest, response: Response) => {
    // With no listener, a reply that is too large or is never acknowledged would end the process.
    response.on('error', ({ message }: Error) => {
      tidy();
      if (!message.startsWith('Max packet size')) return;
      const { rsinfo, headers, _packet } = request;
      orNothing(() => internals._sendError(Buffer.from(message), rsinfo, { token: _packet.token }, '5.00'));
      // RFC 7641 §4.2: an error is an observation's last notification.
      if (headers.Observe === 0) response.end();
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
      if (!isClosed) orNothing(() => socket.emit('message', message, from));
    },
    closed: () => server.close(),
  });
}
