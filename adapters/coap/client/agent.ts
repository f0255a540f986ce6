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
  /** This is the last step of `request`, so it runs before a subclass can end the request. */
  _setObserveOption(request: AgentRequest, params: RequestParams): void;
  abort(request: Request): void;
  close(done?: () => void): unknown;
}

/**
 * Makes an `Agent` of the `coap` package whose requests all go to the peer of this session, whatever host they name. A
 * new session needs a new agent (RFC 7252 §9.1.1). Throws `invalid_option` for the `Agent` of a release before 1.4.
 *
 * **Blocks.** A body that does not fit in one message is sent in blocks. To choose their size, give the request
 * `options: { Block1: Buffer.of(exponent) }`, from 0 for 16 bytes to 6 for 1,024. Uploads in blocks to one resource
 * take turns. A response or notification is emitted once it is whole. If the resource changes between two blocks, a GET
 * or FETCH starts again, up to three times.
 *
 * **Observations.** An observation's stream ends when the session closes, or when the server ends the observation. In
 * that case the stream's `code` says why. `stream.close(true)` tells the server at once that you have left, and
 * `stream.close()` tells it at its next notification.
 *
 * **Failures.** A request that fails emits `error` with one of these codes, if that event has a listener:
 *
 * | Code | Cause |
 * | --- | --- |
 * | The session's error, or `session_closed` | The session closed before the response, or before the request |
 * | `timeout` | No response in 247 s. The request also emits `timeout`. |
 * | `illegal_parameter` | A wrong block, a resource that keeps changing, or an unknown critical option |
 * | `invalid_option` | A wrong method, token or option in the request |
 * | `message_too_large` | Options that are too large for one message |
 * | `limit_exceeded` | A response above `maxBodySize` |
 * | `limit_exceeded` | 16,384 requests and observations are open on the session already |
 * | `limit_exceeded` | The observation has 1,024 unread notifications, and so has ended |
 *
 * A Reset from the peer is a response with the code `0.00`. A non-confirmable request with no response emits only
 * `timeout`, after 202 s. `agent.abort(request)` and `agent.close()` stop requests without an event, and leave the
 * session open.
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
  // Given a socket, coap opens none of its own. It only listens to this stand-in, which has no way to send.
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
