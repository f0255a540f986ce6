import type { Observable } from 'rxjs';
import { checkKeys } from '../../lib/base/check.js';
import type { Link } from '../common/link.js';
import { dial, DIAL_OPTIONS, type DialOptions, type Socket } from './dial.js';

export type WebSocketConnectOptions = DialOptions;

/**
 * A WebSocket to a tunnel or to `webSocketListen`, from a page or a worker. Each subscription opens its own
 * and emits it as a link once it is open; unsubscribing closes it. Never completes. Errors with
 * `transport_failed`, and the status code and reason, if it cannot be opened or is closed.
 *
 * @example
 * webSocketConnect({ url: 'wss://relay.example/dtls' }).pipe(dtlsClient({ psk }));
 */
export function webSocketConnect(options: WebSocketConnectOptions): Observable<Link> {
  checkKeys('', options, DIAL_OPTIONS);
  return dial(options, (url) => new WebSocket(url) as Socket);
}
