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
 * Has a new server of the `coap` package answer the requests of one session. The server and the session close together,
 * and later responses are dropped. A peer can cause no exception.
 *
 * Throws `invalid_option` if the session has a server already, and for a server that has been used, that listens, that
 * has the option `proxy` or `multicastAddress`, or that comes from a release before 1.4.
 *
 * **Requests.** The handler runs once for each request, and gets the whole body. A duplicate gets the same
 * acknowledgement again. `request.rsinfo` stays the address that the session had at first, while `session.peer.address`
 * follows a peer that moves. These messages never reach the handler:
 *
 * | The peer sends | It gets |
 * | --- | --- |
 * | A ping, a malformed message, or a token of more than 8 bytes | A Reset, if the message was confirmable |
 * | A critical option that is malformed or unknown | 4.02, or a Reset if the message was non-confirmable |
 * | An unknown method | 4.05 |
 * | A block of the wrong size, or with the reserved size exponent 7 | 4.00 |
 * | A block out of order | 4.08 |
 * | A FETCH with no Content-Format | 4.15 |
 *
 * To accept a critical option of your own, give its number to `registerOption`.
 *
 * **Responses.** A response that is ready within 50 ms goes inside the acknowledgement. A later response goes
 * separately, and is repeated until the peer acknowledges it. A large response goes in blocks that fit the session's
 * datagrams, with an ETag unless you set one. Asking for a later block never runs the handler of a POST again, or of
 * any other request that changes something.
 *
 * If the handler throws, or its response has a wrong code or options too large for a message, the peer gets 5.00. The
 * response then emits `error`, as it does if the peer never acknowledges it. That event needs no listener.
 *
 * **Observers.** If `request.headers.Observe` is 0, each `response.write` sends a notification, in blocks if need be. A
 * confirmable request gets confirmable notifications. A non-confirmable request gets non-confirmable notifications,
 * except for one a day. While an observer is not acknowledging, only the latest value is kept for it. The response
 * emits `finish` when the observation ends:
 *
 * | An observation ends when | The observer gets |
 * | --- | --- |
 * | The observer cancels it, renews it, or sends a Reset | No further notification |
 * | The observer stays silent through all retransmissions | No further notification |
 * | The session closes | No further notification |
 * | The handler calls `end` before any `write` | One response, without Observe |
 * | The handler calls `end` later | The last value, and then 5.03 |
 * | The handler sets an error code, and calls `write` or `end` | That error |
 * | The handler changes the Content-Format | 4.06 |
 *
 * **Limits.** These limits are for one session, so `limits.sessions` and `limits.perHost` bound a whole server. The
 * options `cacheSize` and `clientIdentifier` of `createServer` have no effect.
 *
 * | What | Limit | Past the limit |
 * | --- | --- | --- |
 * | Unfinished uploads | 8 | The oldest is forgotten, and its next block gets 4.08 |
 * | Large responses kept for their next block | 8 | A GET runs again, and the next block of a POST gets 4.08 |
 * | Messages remembered to detect duplicates | 512 | The oldest is forgotten |
 * | Unacknowledged separate responses | 512 | The oldest is no longer repeated, and emits `error` |
 * | Observations | 256 | The oldest ends with 5.03 |
 *
 * Transfers and remembered messages are kept for up to 247 s. When a table is full, what belongs to a GET is forgotten
 * before what belongs to a POST.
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
  // No message comes through this stand-in. Listening makes the server emit `close`, and keeps it off plain UDP.
  server.listen(new EventEmitter());
}
