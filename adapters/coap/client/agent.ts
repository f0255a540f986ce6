import type { Socket } from 'node:dgram';
import { EventEmitter } from 'node:events';
import type { Packet } from 'coap-packet';
import type { Session } from '../../../index.js';
import { Endpoint } from '../endpoint.js';
import { type CoapOptions, readMaxBodySize } from '../options.js';
import { type Coap, isRegistered, packageOf } from '../package.js';
import { Call, type Request, type RequestParams } from './call.js';
import { Client } from './client.js';

/** coap has no public way to change how a request is sent, hence the members with an underscore. */
interface AgentRequest extends Request {
  readonly multicastTimer?: NodeJS.Timeout;
  _send(request: Request, packet: Packet): void;
}

interface CoapAgent extends EventEmitter {
  /** The last step of `request`, so it comes before a subclass can end the request. */
  _setObserveOption(request: AgentRequest, params: RequestParams): void;
  abort(request: Request): void;
  close(done?: () => void): unknown;
}

/**
 * Makes an `Agent` of the coap package whose requests all go to the peer of this session, whatever host they name.
 * When the session closes, observations end. Requests that are unanswered then, or made later, emit `error` with
 * the session's error or `session_closed`. A new session needs a new agent (RFC 7252 §9.1.1). Throws
 * `invalid_option` for the `Agent` of a release before 1.4.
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
  // Given a socket, coap opens none. It only listens to this one, which has no way to send.
  const agent = new (Agent as new (options: { socket: EventEmitter }) => T)({ socket: new EventEmitter() });
  const coap = packageOf('Agent', agent);
  const client = Client.of(Endpoint.of(session, coap.parameters), (option) => isRegistered(coap, option));
  takeOver(agent as CoapAgent, coap, client, maxBodySize);
  return agent;
}

/** coap goes on making the requests, and `client` sends them. */
function takeOver(agent: CoapAgent, coap: Coap, client: Client, maxBodySize: number): void {
  const calls = new Map<Request, Call>();
  const setObserveOption = agent._setObserveOption.bind(agent);
  const abort = agent.abort.bind(agent);
  const close = agent.close.bind(agent);

  agent._setObserveOption = (request, params) => {
    setObserveOption(request, params);
    clearTimeout(request.multicastTimer);
    let isEnded = false;
    request._send = (_, packet) => {
      if (packet.reset) calls.get(request)?.stop();
      if (packet.reset || isEnded) return;
      isEnded = true;
      const call = new Call(coap, client, request, params, maxBodySize, () => calls.delete(request));
      calls.set(request, call);
      call.start(packet);
    };
  };
  agent.abort = (request) => {
    calls.get(request)?.stop();
    abort(request);
  };
  agent.close = (done) => {
    for (const call of calls.values()) call.stop();
    close();
    setImmediate(() => {
      agent.emit('close');
      done?.();
    });
    return agent;
  };
}
