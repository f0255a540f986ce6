import type { Socket } from 'node:dgram';
import type { AddressInfo } from 'node:net';
import { type ClosedEvent, DtlsError, type Session } from '../../index.js';
import { cutShortBy } from '../errors.js';
import { agentInternals, type OutgoingRequest } from './internals.js';
import { headerOf } from './message.js';
import { type CoapOptions, readMaxBodySize } from './options.js';
import { receive, standInSocket } from './socket.js';

/** For one observation. coap would queue them without end for a reader that has stopped. */
const MAX_UNREAD_NOTIFICATIONS = 1024;

const ignore = (): void => undefined;

/**
 * Makes an `Agent` of the coap package whose requests all go to the peer of this session, whatever host they name.
 * When the session closes, observations end. Requests that are unanswered then, or made later, emit `error` with
 * the session's error or `session_closed`. A new session needs a new agent (RFC 7252 §9.1.1).
 *
 * @example
 * coapAgent(session, Agent).request({ pathname: '/time' }).on('response', print).on('error', report).end();
 */
export function coapAgent<T>(
  session: Session,
  Agent: new (options: { socket: Socket }) => T,
  options: CoapOptions = {},
): T {
  const maxBodySize = readMaxBodySize(options);
  const socket = standInSocket(send);
  const agent = new Agent({ socket });
  const internals = agentInternals(agent);
  let ending: ClosedEvent | undefined;

  function requestOf(message: Buffer): OutgoingRequest | undefined {
    const header = headerOf(message);
    return header && (internals._msgIdToReq.get(header.id) ?? internals._tkToReq.get(header.token));
  }

  function stop(request: OutgoingRequest): void {
    internals.abort(request);
    clearTimeout(request.multicastTimer);
    // Its own `close` emits `close` before `end`, which `for await` takes for a failure.
    if (request.response?.readableObjectMode) request.response.push(null);
  }

  function fail(request: OutgoingRequest, error: unknown): void {
    stop(request);
    // With no listener it would throw, and a peer could end the process by leaving.
    if (request.listenerCount('error') > 0) request.emit('error', error);
  }

  function endAll(event: ClosedEvent): void {
    ending = event;
    for (const request of [...internals._tkToReq.values()]) {
      if (request.response) stop(request);
      else fail(request, cutShortBy(event));
    }
    // The request that cancels an observation loses its token along with the stream, and keeps its timers.
    for (const request of [...internals._msgIdToReq.values()]) internals.abort(request);
  }

  function send(message: Buffer): void {
    // coap emits its own timeout. With no listener that would throw, and a peer could end the process by silence.
    requestOf(message)?.off('error', ignore).on('error', ignore);
    try {
      session.send(message);
    } catch (error) {
      // Not at once: coap has yet to set the request's timers, and its caller may have yet to listen.
      setImmediate(() => {
        const request = internals._tkToReq.get(headerOf(message)?.token ?? '');
        if (ending) endAll(ending);
        else if (request) fail(request, error);
      });
    }
  }

  function deliver(message: Buffer, from: AddressInfo): void {
    if (!headerOf(message)) return;
    const request = requestOf(message);
    const earlier = request?.response;
    try {
      socket.emit('message', message, from);
    } catch (error) {
      // coap throws on some malformed options, before it has a response. After that, a listener has thrown.
      if (!request || request.response !== earlier) throw error;
      fail(request, error);
      return;
    }
    if (request && request._totalPayload.length > maxBodySize) {
      fail(request, new DtlsError('limit_exceeded', `A response passes maxBodySize, ${maxBodySize} bytes.`));
    } else if (request && earlier?.readableObjectMode && earlier.readableLength > MAX_UNREAD_NOTIFICATIONS) {
      fail(request, new DtlsError('limit_exceeded', 'Notifications come faster than they are read.'));
    }
  }

  receive(session, { message: deliver, closed: endAll });
  return agent;
}
