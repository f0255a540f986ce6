import { validateHeaderName, validateHeaderValue } from 'node:http';
import type { Observable } from 'rxjs';
import { checkKeys, invalidOption, listOf } from '../../lib/base/check.js';
import type { Link } from '../common/link.js';
import { dial, DIAL_OPTIONS, type DialOptions } from './dial.js';
import { answerPings, EXIT_GRACE, FRAMING } from './framing.js';
import { openWebSocket } from './open.js';
import { type Pem, readPem } from './options.js';

export interface WebSocketConnectOptions extends DialOptions {
  /** The authorities for a `wss://` server, in PEM. They play no part in DTLS. Default: Node's. */
  readonly ca?: Pem | readonly Pem[] | undefined;
  /** For the upgrade request, such as `Authorization`. */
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
 * A WebSocket to a tunnel or to `webSocketListen`. Each subscription opens its own and emits it as a link
 * once it is open; unsubscribing closes it. Never completes. Errors with `transport_failed`, and the status
 * code and reason, if it cannot be opened or is closed.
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
