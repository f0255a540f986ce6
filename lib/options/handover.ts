import { checkKeys, checkMethods, checkNumber, invalidOption } from '../base/check.js';
import type { Subscribable } from '../base/task.js';
import type { HandoverStore } from '../handover/store.js';
import { checkSecrets } from './resumption.js';

export interface HandoverOptions {
  /** Secrets of 32 or more random bytes. The first seals, and all open. */
  readonly keys: readonly Uint8Array[];
  readonly store: HandoverStore;
  /** At its first value the server puts its sessions in the store, and completes. */
  readonly when: Subscribable<unknown>;
  /** Of the queue in the store, for a server with one link. Default: made from the link's address. */
  readonly name?: string | undefined;
  /** How long the sessions wait for the next server. Default: 60 s. At most an hour. */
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
