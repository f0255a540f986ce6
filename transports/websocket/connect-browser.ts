import type { Observable } from 'rxjs';
import { checkKeys } from '../../lib/base/check.js';
import type { Link } from '../common/link.js';
import { dial, DIAL_OPTIONS, type DialOptions, type Socket } from './dial.js';

export type WebSocketConnectOptions = DialOptions;

/**
 * A WebSocket to `webSocketTunnel` or `webSocketListen`, for `dtlsClient` in a page or a worker.
 *
 * Each subscription opens a WebSocket and emits it as a link once it is open, and unsubscribing closes it. It never
 * completes. It errors with `transport_failed` if the WebSocket cannot be opened or is closed, and the message then
 * has the status code and the reason. A server refuses a client by closing, so a refusal comes just after the link.
 *
 * @example
 * webSocketConnect({ url: 'wss://relay.example/dtls' }).pipe(dtlsClient({ psk }));
 */
export function webSocketConnect(options: WebSocketConnectOptions): Observable<Link> {
  checkKeys('', options, DIAL_OPTIONS);
  return dial(options, (url) => new WebSocket(url) as Socket);
}
