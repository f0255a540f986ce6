import type { Eventual } from '../base/task.js';

/**
 * Where sessions sleep. Values are sealed, so a store learns no session's keys. A store's keys have at most 100
 * characters of `a-z`, `0-9` and `-`, and its values are never empty. Each method may be asynchronous.
 * `docs/security.md` explains what a store must guarantee. Later releases add only optional members.
 */
export interface SleepStore {
  /** Returns the value of this key, if it has one. */
  get(key: string): Eventual<Uint8Array | undefined | null>;
  /**
   * Compares and swaps. If the key holds exactly the bytes of `expected`, or holds nothing and `expected` is
   * `undefined`, it stores `value` and returns `true`. It also returns `true` if the key already holds `value`, as
   * happens when a command is repeated. Otherwise it changes nothing and returns `false`.
   *
   * The step must be atomic across all processes, and must never be undone once it has returned `true`: two servers
   * that both took one session would use the same nonces. The key must then last for at least `lifetime` milliseconds,
   * and its expiry must never move to an earlier time.
   */
  swap(key: string, expected: Uint8Array | undefined, value: Uint8Array, lifetime: number): Eventual<boolean>;
}
