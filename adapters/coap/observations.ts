import type { IncomingRequest, Response, ServerInternals } from './internals.js';
import { headerOf } from './message.js';
import { Recent } from './recent.js';

/** For one session. */
const MAX_OBSERVATIONS = 256;
const MAX_NOTIFICATIONS = 512;

/** The streams of notifications to one peer (RFC 7641). Ending one makes it emit `finish` for its handler. */
export class Observations {
  readonly #byToken = new Recent<Response>(MAX_OBSERVATIONS, (_, response) => response.end());
  /** The latest notifications by their message ID, which is all that a Reset has. */
  readonly #byId = new Recent<Response>(MAX_NOTIFICATIONS, () => undefined);

  /** RFC 7641 §4.5: a Reset cancels. coap takes one for a request, unless it answers a confirmable message. */
  constructor(server: ServerInternals) {
    const handle = server._handle.bind(server);
    server._handle = (packet, from) => {
      if (packet.reset) this.#byId.get(String(packet.messageId))?.end();
      handle(packet.reset ? { ...packet, ack: true } : packet, from);
    };
  }

  noteSent(message: Buffer): void {
    const header = headerOf(message);
    if (!header || header.isEmpty) return;
    const response = this.#byToken.get(header.token);
    if (response) this.#byId.set(String(header.id), response);
    else this.#byId.delete(String(header.id));
  }

  note({ headers, _packet }: IncomingRequest, response: Response): void {
    if (headers.Observe === undefined) return;
    const token = _packet.token.toString('hex');
    // RFC 7641 §4.1: the same token replaces an observation, or cancels it.
    this.#byToken.get(token)?.end();
    this.#byToken.delete(token);
    if (headers.Observe !== 0) return;
    this.#byToken.set(token, response);
    response.on('finish', () => {
      if (this.#byToken.get(token) === response) this.#byToken.delete(token);
    });
  }

  endAll(): void {
    for (const response of this.#byToken.values()) response.end();
    this.#byToken.clear();
  }
}
