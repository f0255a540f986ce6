import type { IncomingRequest, Response, ServerInternals } from './internals.js';
import { type Header, MAX_TOKEN_SIZE, piggybacked, Type } from './message.js';

/** An exception's message may quote the request, and coap throws if the reply is then too large. */
const MAX_DIAGNOSTIC = 256;

/**
 * Whether the message is to be rejected unread (RFC 7252 §3, §4.2, §4.3). coap would hand an empty one to the handler
 * as a request, and throws where nobody can catch it if a long token leaves no room for the reply.
 */
export function isRejected({ type, isEmpty, tokenSize }: Header): boolean {
  return (
    tokenSize > MAX_TOKEN_SIZE || (isEmpty && (type === Type.confirmable || type === Type.nonConfirmable))
  );
}

/** coap sends its errors as non-confirmable, so a client would go on repeating a confirmable request. */
export function acknowledgeErrors(server: ServerInternals, send: (message: Buffer) => void): void {
  const sendError = server._sendError.bind(server);
  server._sendError = (diagnostic, to, request = {}, code = '5.00') => {
    const { confirmable, messageId, token = Buffer.alloc(0) } = request;
    const payload = diagnostic.subarray(0, MAX_DIAGNOSTIC);
    if (confirmable && messageId !== undefined) send(piggybacked(messageId, token, code, payload));
    else sendError(payload, to, { token }, code);
  };
}

/** Tells the peer that the handler's reply is too large for coap. */
export function refuseOversize(
  server: ServerInternals,
  { rsinfo, headers, _packet }: IncomingRequest,
  response: Response,
  { message }: Error,
): void {
  if (!message.startsWith('Max packet size')) return;
  const request = response._packet.ack ? _packet : { token: _packet.token };
  server._sendError(Buffer.from(message), rsinfo, request, '5.00');
  // RFC 7641 §4.2: an error is an observation's last notification.
  if (headers.Observe === 0) response.end();
}
