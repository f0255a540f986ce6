import type { Eventual } from '../base/task.js';

/**
 * Where sessions sleep. Values are sealed, so a store learns no key. Keys are at most 100 characters of `a-z`, `0-9`
 * and `-`, and values are never empty. Later releases add only optional members.
 */
export interface SleepStore {
  /** Gives the value of this key, if it has one. */
  get(key: string): Eventual<Uint8Array | undefined | null>;
  /**
   * Compare and swap. If the key holds exactly the bytes of `expected`, or holds nothing and `expected` is
   * `undefined`, it stores `value` and gives `true`. It also gives `true` if the key holds `value` already, as it does
   * when a command is repeated. Otherwise it changes nothing and gives `false`.
   *
   * The step must be atomic across all processes, and must never be undone once it has given `true`: two servers
   * that both took one session would use the same nonces. The key then lasts for at least `lifetime` milliseconds,
   * and for at least as long as it would have lasted before.
   */
  swap(key: string, expected: Uint8Array | undefined, value: Uint8Array, lifetime: number): Eventual<boolean>;
}
