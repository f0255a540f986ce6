import { validateHeaderName, validateHeaderValue } from 'node:http';
import type { Observable } from 'rxjs';
import { checkKeys, invalidOption, listOf } from '../../lib/base/check.js';
import type { Link } from '../common/link.js';
import { dial, DIAL_OPTIONS, type DialOptions } from './dial.js';
import { answerPings, EXIT_GRACE, FRAMING } from './framing.js';
import { openWebSocket } from './open.js';
import { type Pem, readPem } from './options.js';

/** The options of {@link webSocketConnect}. */
export interface WebSocketConnectOptions extends DialOptions {
  /**
   * Only on Node: the authorities to trust for a `wss://` server, in PEM. They play no part in DTLS. Default:
   * Node's authorities.
   */
  readonly ca?: Pem | readonly Pem[] | undefined;
  /** Only on Node: headers for the upgrade request, such as `Authorization`. */
  readonly headers?: Readonly<Record<string, string>> | undefined;
}

/** No UDP payload is larger, even over IPv6. */
const MAX_PAYLOAD = 0xffff;

function readHeaders(headers: Readonly<Record<string, string>> = {}): Record<string, string> {
  checkKeys('headers', headers, Object.keys(Object(headers) as object));
  try {
    for (const [name, value] of Object.entries(headers)) {
      validateHeaderName(name);
      validateHeaderValue(name, value);
    }
  } catch {
    throw invalidOption('headers', 'must hold valid HTTP header names and values');
  }
  return { ...headers };
}

/**
 * A WebSocket to `webSocketTunnel` or `webSocketListen`, for `dtlsClient`. It runs on Node, in a page and in a
 * worker. A browser bundle gets this function alone from `rxjs-dtls/websocket`, built on the global `WebSocket`.
 *
 * Each subscription opens a WebSocket and emits it as a link once it is open, and unsubscribing closes it. It never
 * completes. It errors with `transport_failed` if the WebSocket cannot be opened or is closed, and the message then
 * has the status code and the reason. A server refuses a client by closing, so a refusal comes just after the link.
 *
 * On Node it tries each address of a name, and errors when this machine's IP address changes.
 *
 * @example
 * webSocketConnect({ url: 'wss://relay.example/dtls' }).pipe(dtlsClient({ psk }));
 */
export function webSocketConnect(options: WebSocketConnectOptions): Observable<Link> {
  checkKeys('', options, [...DIAL_OPTIONS, 'ca', 'headers']);
  const settings = {
    ...FRAMING,
    maxPayload: MAX_PAYLOAD,
    closeTimeout: EXIT_GRACE,
    headers: readHeaders(options.headers),
    ca: options.ca === undefined ? undefined : listOf(options.ca).map((ca) => readPem('ca', ca)),
  };
  return dial(options, (url) => answerPings(openWebSocket(url, settings)));
}
