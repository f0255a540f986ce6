import { EventEmitter } from 'node:events';
import type { Session } from '../../../index.js';
import { invalidOption } from '../../common/errors.js';
import { Endpoint } from '../endpoint.js';
import { type CoapOptions, readMaxBodySize } from '../options.js';
import { packageOf } from '../package.js';
import { Dispatcher } from './dispatcher.js';
import { Responder, type ResponseOptions } from './exchange.js';

/** What `createServer` of the coap package returns. */
interface CoapServer extends EventEmitter {
  listen(socket: EventEmitter): unknown;
  close(): unknown;
}

/** coap has no public way to read a server's options, or to see that it listens. */
interface ServerState {
  readonly _options: ResponseOptions & { readonly proxy?: boolean; readonly multicastAddress?: string };
  readonly _sock?: unknown;
}

const used = new WeakSet<object>();

/** A server closes with its session, and its handler takes every request for one from that session's peer. */
function optionsOfUnused(server: object): ResponseOptions {
  const { _options: options, _sock: socket } = server as ServerState;
  if (used.has(server) || socket) {
    throw invalidOption('server', 'has been in use. Create one for each session, and do not call listen');
  }
  if (options.proxy || options.multicastAddress) {
    throw invalidOption(
      'server',
      'can reach only the peer of its session, so it takes no proxy or multicast',
    );
  }
  return options;
}

/**
 * Has a new server of the coap package answer the requests of one session. The two close together, and every
 * observation then emits `finish`. Throws `invalid_option` for a server that has been used, is set up as a proxy
 * or for multicast, or comes from a release before 1.4, and for a session that has a server.
 *
 * The handler runs once for each request, however many duplicates and blocks that takes. A peer can cause no exception.
 *
 * @example
 * sessions.subscribe((session) => {
 *   serveCoap(session, createServer((request, response) => response.end(session.peer.name)));
 * });
 */
export function serveCoap(session: Session, server: CoapServer, options: CoapOptions = {}): void {
  const maxBodySize = readMaxBodySize(options);
  const coap = packageOf('Server', server);
  const responseOptions = optionsOfUnused(server);
  const endpoint = Endpoint.of(session, coap.parameters);
  if (endpoint.onRequest) throw invalidOption('session', 'has a CoAP server already');
  used.add(server);

  const responder = new Responder(endpoint, coap.parameters, responseOptions);
  const dispatcher = new Dispatcher(server, coap, responder, maxBodySize);
  endpoint.onRequest = (request) => dispatcher.receive(request);
  endpoint.onClose(() => server.close());
  server.prependOnceListener('close', () => {
    session.close();
    dispatcher.close();
  });
  // No message comes this way. A server that listens emits `close`, and refuses to listen on plain UDP too.
  server.listen(new EventEmitter());
}
