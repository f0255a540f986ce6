import type { Observable, OperatorFunction } from 'rxjs';
import type { Address } from '../../lib/base/address.js';
import type { OpenRecord } from '../../lib/record/record.js';
import type { MigratedEvent } from '../../lib/session/events.js';
import type { Challenge, Challenged } from '../../lib/session/heartbeat-types.js';
import { onChallenged, onRecord, start } from '../../lib/session/migration.js';
import type { Route } from '../../lib/session/send-queue.js';
import { stepping } from '../util/stepping.js';

/** The options of {@link migration}. */
export interface MigrationOptions {
  /** The address that the handshake proved. */
  readonly address: Address;
  /** The newest record that came before the operator was subscribed. Only a newer record can move the peer. */
  readonly after?: Pick<OpenRecord, 'epoch' | 'sequence'> | undefined;
  /** The `challenged` events with which {@link heartbeat} answers the operator's challenges. */
  readonly results: Observable<Challenged>;
}

/**
 * Follows a peer with a Connection ID to the address of an authenticated record that is newer than all before it
 * (RFC 9146 §6). It then emits a `route`, a `challenge` and `migrated`. Give the challenge to {@link heartbeat}, and
 * feed its result to `results`. Completes with its source, and errors with its source or with `results`.
 *
 * Until the new address is proven, its route allows three times the bytes that came from there. If the challenge fails,
 * the route goes back to the last proven address, since someone on the path can change where a record seems to come
 * from. If the challenge is `unavailable`, the new address is taken without proof. Only `perPeer.migration` has the
 * return routability check.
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
