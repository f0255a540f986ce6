import { type Address, formatAddress } from '../base/address.js';

/**
 * How often strangers can make a server ask its store. The second half of each second's budget is kept for senders
 * that have had none of it, so a flood from a few addresses cannot keep other sessions from waking.
 */
export class LookUpBudget {
  readonly #perSecond: number;
  readonly #senders = new Set<string>();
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
      this.#senders.clear();
    }
    if (this.#spent >= this.#perSecond) return false;
    const sender = formatAddress(from);
    if (this.#spent >= this.#perSecond / 2 && this.#senders.has(sender)) return false;
    this.#spent++;
    this.#senders.add(sender);
    return true;
  }

  /** For a look-up that has woken a session, which no stranger can cause. */
  refund(from: Address): void {
    this.#spent = Math.max(0, this.#spent - 1);
    this.#senders.delete(formatAddress(from));
  }
}
