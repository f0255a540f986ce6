import type { IncomingRequest, Response } from './internals.js';
import { Recent } from './recent.js';

/** For one session. */
const MAX_OBSERVATIONS = 256;

/** The streams of notifications to one peer (RFC 7641). Ending one makes it emit `finish` for its handler. */
export class Observations {
  readonly #byToken = new Recent<Response>(MAX_OBSERVATIONS, (_, response) => response.end());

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
