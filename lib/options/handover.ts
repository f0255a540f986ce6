import { checkKeys, checkMethods, checkNumber, invalidOption } from '../base/check.js';
import type { Subscribable } from '../base/task.js';
import type { HandoverStore } from '../handover/store.js';
import { checkSecrets } from './resumption.js';

/**
 * Lets a server that stops leave its live sessions to its successor, so that no peer needs a handshake.
 *
 * When `when` emits, the server first finishes any import of its own. It then stops sending, closes its sessions with
 * the reason `handed_over` and no alert, and puts them into the store in sealed batches, called parcels. Then it
 * completes, which frees the socket. A session closes as `handed_over` even if the write later fails, so only the
 * server's completion says that all sessions are stored.
 *
 * Start the successor after that. When it is subscribed to, it imports the parcels that wait under its `name`, and
 * emits their sessions with `isImported` set. It checks each peer again with its own options, so a revoked key does not
 * outlive a restart. A session that it refuses, or whose peer has connected anew, is reported as a `handshake_failed`
 * in `diagnostics`.
 *
 * - Handshakes under way are abandoned. So is a handshake of 1.2 whose last flight was lost.
 * - A session in the middle of a renegotiation or a KeyUpdate gets close_notify.
 * - Sessions on one client's connection, such as a WebSocket or an SCTP association, are never handed over. They get
 *   close_notify when the server completes. A link of your own counts as such a connection if it has a `remote` and no
 *   `hostname`.
 * - A session whose new address is not yet proven goes on at its previous address, until its next record starts the
 *   proof again.
 * - A fatal alert on an imported session does not remove that session from a store for resumption.
 *
 * `docs/reference/stores.md` says what happens when the store fails.
 */
export interface HandoverOptions {
  /**
   * Secrets of 32 or more random bytes. Parcels are sealed with AES-256-GCM under the first secret, and can be opened
   * with any in the list. A parcel that a server cannot open stays in the store, so a start with the wrong secret can
   * be repeated with the right one, within `lifetime`.
   */
  readonly keys: readonly Uint8Array[];
  /** Where the parcels wait: `fileHandoverStore` on one machine, `redisHandoverStore`, or a store of your own. */
  readonly store: HandoverStore;
  /** An Observable whose first value starts the hand-over, such as `fromEvent(process, 'SIGTERM')`. */
  readonly when: Subscribable<unknown>;
  /**
   * The name of the queue in the store: 1 to 100 characters of `a-z`, `0-9` and `-`. By default it is made from the
   * link's host and port, so servers that share a store and listen on the same address, such as a wildcard, each need a
   * name of their own.
   *
   * If a server has several links, each has its own queue, named after `name` and the link's address. The successor
   * must then listen on the same addresses.
   */
  readonly name?: string | undefined;
  /**
   * How long the sessions wait for a successor, in milliseconds, from 1 s to an hour. It also limits how long either
   * server waits for a store that does not answer. Default: 60 s.
   */
  readonly lifetime?: number | undefined;
}

export type Handover = ReturnType<typeof readHandover>;

export function readHandover(options: HandoverOptions) {
  checkKeys('handover', options, ['keys', 'store', 'when', 'name', 'lifetime']);
  const { store, when, name, lifetime = 60_000 } = options;
  checkMethods('handover.store', store, ['put', 'take', 'claim']);
  if (typeof (Object(when) as Partial<typeof when>).subscribe !== 'function') {
    throw invalidOption('handover.when', 'must be an Observable');
  }
  if (name !== undefined && (typeof name !== 'string' || !/^[a-z0-9-]{1,100}$/.test(name))) {
    throw invalidOption('handover.name', 'must be 1 to 100 characters of a-z, 0-9 and -');
  }
  return {
    keys: checkSecrets('handover.keys', options.keys),
    store,
    when,
    name,
    lifetime: checkNumber('handover.lifetime', lifetime, 1000, 3_600_000),
  };
}
