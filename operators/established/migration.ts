import type { Observable, OperatorFunction } from 'rxjs';
import type { Address } from '../../lib/base/address.js';
import type { OpenRecord } from '../../lib/record/record.js';
import type { MigratedEvent } from '../../lib/session/events.js';
import type { Challenge, Challenged } from '../../lib/session/heartbeat-types.js';
import { onChallenged, onRecord, start } from '../../lib/session/migration.js';
import type { Route } from '../../lib/session/send-queue.js';
import { stepping } from '../util/stepping.js';

export interface MigrationOptions {
  /** The address that the handshake proved. */
  readonly address: Address;
  /** The newest record that came before this stage began. */
  readonly after?: Pick<OpenRecord, 'epoch' | 'sequence'> | undefined;
  /** The results of the challenges that it emits. */
  readonly results: Observable<Challenged>;
}

/**
 * Follows a peer to a new address, on an authenticated record that is newer than all before it (RFC 9146 §6).
 * It then emits a `route` with a small allowance, a challenge for `heartbeat`, and `migrated`. A proof lifts
 * the allowance. Without one it goes back to the last proven address, since someone on the path can change
 * where a record seems to come from. Completes and errors with its source.
 *
 * @example
 * records.pipe(migration({ address: hello.from, results }));
 */
export function migration({
  address,
  after,
  results,
}: MigrationOptions): OperatorFunction<OpenRecord, Route | Challenge | MigratedEvent> {
  return stepping({
    start: () => start(address, after),
    onValue: onRecord,
    onCommand: onChallenged,
    commands: results,
  });
}
