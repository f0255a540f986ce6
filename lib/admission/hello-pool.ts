import { type Address, formatAddress } from '../base/address.js';
import { copyBytes } from '../base/bytes.js';
import type { DropListener } from '../base/drop.js';
import { Assembly } from '../messages/assembly.js';
import type { Fragment } from '../messages/message.js';

/** Each fragment that is kept apart is charged this much beside its bytes, so that tiny fragments are not free. */
const FRAGMENT_COST = 256;

/**
 * A hello that is not whole yet. Its fragments are kept apart until they cost as much as a buffer for the whole hello.
 * Announcing a large hello thus allocates nothing, and tiny fragments cannot cost more than that buffer.
 */
class PartialHello {
  readonly #first: Fragment;
  readonly #fragments: Fragment[] = [];
  #assembly: Assembly | undefined;
  #received = 0;
  cost = 0;

  constructor(first: Fragment) {
    this.#first = { ...first, bytes: new Uint8Array(0) };
  }

  fits({ sequence, length }: Fragment): boolean {
    return sequence === this.#first.sequence && length === this.#first.length;
  }

  /** Returns the body once it is whole. */
  add(fragment: Fragment): Uint8Array | undefined {
    this.#fragments.push({ ...fragment, bytes: copyBytes(fragment.bytes) });
    this.#received += fragment.bytes.length;
    const costApart = this.#received + FRAGMENT_COST * this.#fragments.length;
    const costOfWhole = Assembly.sizeOf(fragment.length) + FRAGMENT_COST;
    if (!this.#assembly && costApart < costOfWhole && this.#received < fragment.length) {
      this.cost = costApart;
      return undefined;
    }
    this.cost = costOfWhole;
    this.#assembly ??= new Assembly(this.#first);
    for (const one of this.#fragments.splice(0)) this.#assembly.add(one);
    return this.#assembly.complete ? this.#assembly.body : undefined;
  }
}

/**
 * Fragmented hellos from unproven addresses: one for each address, all within one budget. The oldest are dropped first.
 */
export class HelloPool {
  readonly #budget: number;
  readonly #hellos = new Map<string, PartialHello>();
  #used = 0;

  constructor(budget: number) {
    this.#budget = budget;
  }

  /** Returns the hello's body once it is whole. */
  add(from: Address, fragment: Fragment, onDrop: DropListener): Uint8Array | undefined {
    if (fragment.bytes.length === fragment.length) return fragment.bytes;
    const key = formatAddress(from);
    let hello = this.#hellos.get(key);
    if (!hello?.fits(fragment)) {
      this.#remove(key);
      this.#hellos.set(key, (hello = new PartialHello(fragment)));
    }
    this.#used -= hello.cost;
    const body = hello.add(fragment);
    this.#used += hello.cost;
    if (body) {
      this.#remove(key);
    } else if (hello.cost > this.#budget / 4) {
      // One address cannot push out all the others.
      this.#remove(key);
      onDrop('overflow');
    }
    for (const oldest of this.#hellos.keys()) {
      if (this.#used <= this.#budget) break;
      this.#remove(oldest);
      onDrop('overflow');
    }
    return body;
  }

  #remove(key: string): void {
    this.#used -= this.#hellos.get(key)?.cost ?? 0;
    this.#hellos.delete(key);
  }
}
