import { type Address, formatAddress } from '../address.js';
import type { DropListener } from '../drop.js';
import { Assembly } from '../handshake/assembly.js';
import type { Fragment } from '../handshake/message.js';

/** Charged for each hello beside its bytes, so that tiny ones are not free. */
const ENTRY_COST = 512;
/** One hello may take this share of the budget, so that a few datagrams cannot flush all the others. */
const LARGEST_SHARE = 1 / 16;

/** Fragmented hellos from unproven addresses, all within one fixed budget. The oldest make way. */
export class HelloPool {
  readonly #budget: number;
  readonly #assemblies = new Map<string, Assembly>();
  #used = 0;

  constructor(budget: number) {
    this.#budget = budget;
  }

  /** Returns the hello's body once it is whole. */
  add(from: Address, fragment: Fragment, onDrop: DropListener): Uint8Array | undefined {
    if (fragment.bytes.length === fragment.length) return fragment.bytes;
    if (fragment.length > this.#budget * LARGEST_SHARE) {
      onDrop('overflow');
      return undefined;
    }
    const key = `${fragment.sequence} ${formatAddress(from)}`;
    let assembly = this.#assemblies.get(key);
    if (!assembly?.fits(fragment)) {
      this.#remove(key);
      this.#used += fragment.length + ENTRY_COST;
      this.#evict(onDrop);
      this.#assemblies.set(key, (assembly = new Assembly(fragment)));
    }
    assembly.add(fragment);
    if (!assembly.complete) return undefined;
    this.#remove(key);
    return assembly.body;
  }

  #evict(onDrop: DropListener): void {
    for (const oldest of this.#assemblies.keys()) {
      if (this.#used <= this.#budget) return;
      this.#remove(oldest);
      onDrop('overflow');
    }
  }

  #remove(key: string): void {
    const assembly = this.#assemblies.get(key);
    if (assembly === undefined) return;
    this.#used -= assembly.body.length + ENTRY_COST;
    this.#assemblies.delete(key);
  }
}
