import type { Eventual } from '../task.js';

/**
 * Where live sessions wait between a server that stops and the one that takes its place. Parcels are sealed,
 * so a store learns no key. Names are at most 100 characters of `a-z`, `0-9` and `-`.
 * Later releases add only optional members.
 */
export interface HandoverStore {
  /** Adds a parcel to the queue of this name. It is of no use after `lifetime` milliseconds. */
  put(queue: string, parcel: Uint8Array, lifetime: number): Eventual<unknown>;
  /** Removes one parcel from the queue, and gives it. */
  take(queue: string): Eventual<Uint8Array | undefined | null>;
  /**
   * Gives `true` to the first caller with this ID, in whatever process, and `false` to all others for at least
   * `lifetime` milliseconds. Two servers that both imported a parcel would use the same nonces.
   */
  claim(id: string, lifetime: number): Eventual<boolean>;
}
