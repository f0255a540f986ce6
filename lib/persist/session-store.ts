import type { Eventual } from '../base/task.js';

/**
 * Where the state for resumption is kept. Values hold master secrets, so guard a store like a key. It may
 * forget anything at any time. If it fails or is slow, the handshake goes on as a full one.
 * Later releases add only optional members.
 */
export interface SessionStore {
  /** Keys are at most 100 characters of `a-z`, `0-9` and `-`. */
  get(key: string): Eventual<Uint8Array | undefined | null>;
  /** The value is of no use after `lifetime` milliseconds. Expiry is checked on use, so a store need not. */
  set(key: string, value: Uint8Array, lifetime: number): Eventual<unknown>;
  delete(key: string): Eventual<unknown>;
}
