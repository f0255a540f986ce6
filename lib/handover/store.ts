import type { Eventual } from '../base/task.js';

/**
 * Where live sessions wait between a server that stops and the one that takes its place. Parcels are sealed,
 * so a store learns no key. Names are at most 100 characters of `a-z`, `0-9` and `-`.
 * Later releases add only optional members.
 */
export interface HandoverStore {
  /** Adds a parcel to the queue of this name. It is of no use after `lifetime` milliseconds. */
  put(queue: string, parcel: Uint8Array, lifetime: number): Eventual<unknown>;
  /** Removes one parcel from the queue, and gives it. A server calls it only if `peek` or `remove` is missing. */
  take(queue: string): Eventual<Uint8Array | undefined | null>;
  /**
   * Gives the parcel at this place in the queue, counted from 0, and leaves it there. With `peek` and `remove`, a
   * parcel leaves the store only once it is claimed, so a lost reply cannot lose it.
   */
  peek?(queue: string, index: number): Eventual<Uint8Array | undefined | null>;
  /** Removes the parcel that has these bytes, if it is still in the queue. */
  remove?(queue: string, parcel: Uint8Array): Eventual<unknown>;
  /**
   * Gives `true` to the first caller with this ID, in whatever process, and `false` to all others for at least
   * `lifetime` milliseconds. Two servers that both imported a parcel would use the same nonces.
   *
   * A caller that got no answer asks again with the same `claimant`, a random name. A store that keeps the
   * winner's name should give it `true` again.
   */
  claim(id: string, lifetime: number, claimant?: string): Eventual<boolean>;
}
