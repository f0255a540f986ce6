import type { Eventual } from '../base/task.js';

/**
 * Where live sessions wait between a server that stops and its successor. They travel in sealed batches, called
 * parcels, so a store learns no key. Queue names and IDs have at most 100 characters of `a-z`, `0-9` and `-`. Each
 * method may be asynchronous. Later releases add only optional members.
 *
 * Give a store `peek` and `remove` if you can. A parcel then leaves the store only once a server has claimed it.
 * Without them a server uses `take`, and puts back what it cannot open or claim, so a lost reply to `take` loses the
 * parcel.
 */
export interface HandoverStore {
  /** Adds a parcel to the named queue. The store may discard it after `lifetime` milliseconds. */
  put(queue: string, parcel: Uint8Array, lifetime: number): Eventual<unknown>;
  /**
   * Removes one parcel from the queue and returns it, or returns nothing if the queue is empty. A server calls it only
   * if `peek` or `remove` is missing.
   */
  take(queue: string): Eventual<Uint8Array | undefined | null>;
  /** Returns the parcel at this place in the queue, counted from 0, if there is one, and leaves it there. */
  peek?(queue: string, index: number): Eventual<Uint8Array | undefined | null>;
  /** Removes the parcel that has these bytes, if it is still in the queue. */
  remove?(queue: string, parcel: Uint8Array): Eventual<unknown>;
  /**
   * Returns `true` to the first caller with this ID, in whatever process, and `false` to all others for at least
   * `lifetime` milliseconds. **A store must not forget a claim.** Two servers could then import one parcel and use the
   * same nonces, which breaks the encryption of its sessions.
   *
   * A caller that got no answer asks again with the same `claimant`, which is a random name. A store should keep the
   * winner's name, and return `true` to that claimant again.
   */
  claim(id: string, lifetime: number, claimant?: string): Eventual<boolean>;
}
