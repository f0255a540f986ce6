import type { Observable, OperatorFunction } from 'rxjs';
import { type Address, isSameAddress } from '../lib/base/address.js';
import type { OpenRecord } from '../lib/record/record.js';
import type { MigratedEvent } from './events.js';
import type { Challenge, Challenged } from './heartbeat-types.js';
import { operate } from './internal/plumbing/operate.js';

/** Where to send from now on, and how many bytes may go there in all since `isNew`. */
export interface Route {
  readonly type: 'route';
  readonly address: Address;
  readonly isNew: boolean;
  readonly allowance: number;
}

export interface MigrationOptions {
  /** The address that the handshake proved. */
  readonly address: Address;
  /** The newest record that came before this stage began. */
  readonly after?: Pick<OpenRecord, 'epoch' | 'sequence'> | undefined;
  /** The results of the challenges that it emits. */
  readonly results: Observable<Challenged>;
}

/** As in QUIC and RFC 9147 §5.1. */
const AMPLIFICATION = 3;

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
  return operate((subscriber) => {
    const newest = { epoch: 0, sequence: -1, ...after };
    let proven = address;
    let current = address;
    let allowance = Infinity;

    function move(to: Address, received: number): void {
      const from = current;
      const isProven = isSameAddress(to, proven);
      current = to;
      allowance = isProven ? Infinity : AMPLIFICATION * received;
      subscriber.next({ type: 'route', address: to, isNew: true, allowance });
      if (!isProven) subscriber.next({ type: 'challenge' });
      subscriber.next({ type: 'migrated', from, to });
    }

    function conclude({ outcome }: Challenged): void {
      if (allowance === Infinity) return;
      if (outcome === 'failed') {
        move(proven, 0);
        return;
      }
      proven = current;
      allowance = Infinity;
      subscriber.next({ type: 'route', address: current, isNew: false, allowance });
    }

    subscriber.add(results.subscribe({ next: conclude, error: (error) => subscriber.error(error) }));
    return {
      next({ epoch, sequence, from, size }) {
        const isNewest =
          epoch > newest.epoch || (epoch > 0 && epoch === newest.epoch && sequence > newest.sequence);
        if (isNewest) {
          newest.epoch = epoch;
          newest.sequence = sequence;
        }
        if (!isSameAddress(from, current)) {
          if (isNewest) move(from, size);
        } else if (allowance !== Infinity) {
          allowance += AMPLIFICATION * size;
          subscriber.next({ type: 'route', address: current, isNew: false, allowance });
        }
      },
    };
  });
}
