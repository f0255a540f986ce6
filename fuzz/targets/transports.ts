import assert from 'node:assert/strict';
import type { IncomingMessage } from 'node:http';
import { utf8ToBytes } from '../../lib/base/bytes.js';
import { EVENTS, readNotification } from '../../transports/sctp/notifications.js';
import { isOriginAllowed, readOrigins } from '../../transports/websocket/origin.js';
import { oneOf, parser, type Target } from '../target.js';

const ALLOWED = 'https://app.example';

/** What the transports parse themselves. The frames of WebSocket are read by `ws`. */
export function transports(): Target {
  const origins = readOrigins([ALLOWED]);
  const parsers = {
    'SCTP notification': parser(
      (bytes) => {
        // The socket reads each into one large buffer.
        const event = Buffer.alloc(256);
        event.set(bytes.subarray(0, event.length));
        return readNotification(event);
      },
      (event) => assert(!Object.values(event).includes(undefined)),
    ),
    'Origin header': parser(
      (bytes) => {
        const headers = { origin: Buffer.from(bytes).toString('latin1'), host: 'gateway.example' };
        const request = { headers, socket: {} } as IncomingMessage;
        return isOriginAllowed(request, origins) ? headers.origin : undefined;
      },
      (origin) => assert.match(new URL(origin).hostname, /^(app|gateway)\.example$/),
    ),
  };
  return oneOf(parsers, () => [
    ...Object.values(EVENTS).map((type) => new Uint8Array(new Uint32Array(36).fill(1).with(0, type).buffer)),
    utf8ToBytes(ALLOWED),
  ]);
}
