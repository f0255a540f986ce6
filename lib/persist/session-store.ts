import type { Eventual } from '../base/task.js';

/**
 * Where the state for resumption is kept. Guard a store like a key: its values hold master secrets, and whoever can
 * write a value can pose as the peer in it. A store may forget anything at any time, which only costs a full handshake.
 * Keys have at most 100 characters of `a-z`, `0-9` and `-`. Each method may be asynchronous. Later releases add only
 * optional members.
 */
export interface SessionStore {
  /** Returns the value of this key, if it has one. A handshake waits 500 ms for it at most. */
  get(key: string): Eventual<Uint8Array | undefined | null>;
  /**
   * Stores a value. The store may discard it after `lifetime` milliseconds, but need not, since the library checks the
   * expiry of each value that it reads.
   */
  set(key: string, value: Uint8Array, lifetime: number): Eventual<unknown>;
  /** Removes the value of this key, if it has one. */
  delete(key: string): Eventual<unknown>;
}
