import { type Address, formatAddress } from '../base/address.js';

/**
 * Limits how often strangers can make a server ask its store. The second third of each second's budget is kept for
 * addresses that have had no look-up in that second, and the last third for hosts that have had none. So a flood from a
 * few sources cannot keep other sessions from waking.
 */
export class LookUpBudget {
  readonly #perSecond: number;
  readonly #addresses = new Set<string>();
  readonly #hosts = new Set<string>();
  #spent = 0;
  #renewsAt = -Infinity;

  constructor(perSecond: number) {
    this.#perSecond = perSecond;
  }

  /** Returns whether a look-up is allowed, and if so counts it. */
  spend(from: Address, now: number): boolean {
    if (now >= this.#renewsAt) {
      this.#renewsAt = now + 1000;
      this.#spent = 0;
      this.#addresses.clear();
      this.#hosts.clear();
    }
    const address = formatAddress(from);
    const thirds = this.#addresses.has(address) ? 1 : this.#hosts.has(from.host) ? 2 : 3;
    if (this.#spent >= (this.#perSecond * thirds) / 3) return false;
    this.#spent++;
    this.#addresses.add(address);
    this.#hosts.add(from.host);
    return true;
  }

  /** Gives back a look-up that has woken a session, which no stranger can cause. */
  refund(from: Address): void {
    this.#spent = Math.max(0, this.#spent - 1);
    this.#addresses.delete(formatAddress(from));
    this.#hosts.delete(from.host);
  }
}
