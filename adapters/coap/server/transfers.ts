import type { Parameters } from '../package.js';
import { Recent } from '../recent.js';
import type { Timers } from '../timers.js';

/** The limit on transfers in each direction, for one session. */
const MAX_TRANSFERS = 8;

interface Entry<T> {
  readonly target: string;
  readonly token: Buffer;
  readonly state: T;
  /** No other request for its target has started since. */
  isLatest: boolean;
}

const keyOf = (target: string, token: Buffer): string => `${token.toString('hex')} ${target}`;

/**
 * Block-wise transfers in one direction. A block belongs to the transfer that has its target and its token. If the
 * client has changed the token, it belongs to the latest transfer of its target (RFC 7959 §2.4 and §2.5).
 */
export class Transfers<T> {
  readonly #entries: Recent<string, Entry<T>>;
  readonly #parameters: Parameters;

  constructor(timers: Timers, parameters: Parameters, isExpendable: (state: T) => boolean) {
    this.#parameters = parameters;
    this.#entries = new Recent(timers, {
      limit: MAX_TRANSFERS,
      isExpendable: ({ state }) => isExpendable(state),
    });
  }

  /** Notes a new request. It has no `state` if it needs no further block. */
  start(target: string, token: Buffer, state?: T): void {
    for (const entry of this.#entries.values()) if (entry.target === target) entry.isLatest = false;
    if (state) this.#keep({ target, token: Buffer.from(token), state, isLatest: true });
    else this.#entries.delete(keyOf(target, token));
  }

  /** Finding a transfer renews its lifetime. */
  find(target: string, token: Buffer): T | undefined {
    const entry =
      this.#entries.get(keyOf(target, token)) ??
      this.#entries.values().find((one) => one.isLatest && one.target === target);
    if (entry) this.#keep(entry);
    return entry?.state;
  }

  end(state: T): void {
    const entry = this.#entries.values().find((one) => one.state === state);
    if (entry) this.#entries.delete(keyOf(entry.target, entry.token));
  }

  #keep(entry: Entry<T>): void {
    this.#entries.set(keyOf(entry.target, entry.token), entry, this.#parameters.exchangeLifetime);
  }
}
