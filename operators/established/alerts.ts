import type { OperatorFunction } from 'rxjs';
import type { DropListener } from '../../lib/base/drop.js';
import type { Protocol } from '../../lib/messages/negotiated.js';
import type { OpenRecord } from '../../lib/record/record.js';
import { type AlertEvent, readAlert } from '../../lib/session/closing.js';
import { operate } from '../util/operate.js';

/** The options of {@link alerts}. */
export interface AlertsOptions {
  /** The session's version. In 1.3 an alert's level is ignored. Default: `'1.2'`. */
  readonly protocol?: Protocol | undefined;
  /** Told of each alert that is dropped as `malformed`. */
  readonly onDrop?: DropListener | undefined;
}

/**
 * Emits the alert of each protected alert record, for {@link closing} to act on. Completes and errors with its source.
 *
 * @example
 * records.pipe(alerts(), closing());
 */
export function alerts({ onDrop, protocol }: AlertsOptions = {}): OperatorFunction<OpenRecord, AlertEvent> {
  return operate((subscriber) => ({
    next(record) {
      const result = readAlert(record, protocol);
      if (result?.type === 'alert') subscriber.next(result);
      else if (result) onDrop?.(result.reason);
    },
  }));
}
