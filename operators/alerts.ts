import type { OperatorFunction } from 'rxjs';
import { type Alert, decodeAlert } from '../lib/messages/alert.js';
import type { DropListener } from '../lib/base/drop.js';
import type { Protocol } from '../lib/messages/negotiated.js';
import { ContentType, type OpenRecord } from '../lib/record/record.js';
import { operate } from './internal/plumbing/operate.js';

export interface AlertEvent extends Alert {
  readonly type: 'alert';
}

export interface AlertsOptions {
  /** In 1.3 an alert's level is ignored. Default: `'1.2'`. */
  readonly protocol?: Protocol | undefined;
  readonly onDrop?: DropListener | undefined;
}

/**
 * Emits the alert of each protected alert record, for `closing` to act on. Completes and errors with its source.
 *
 * @example
 * records.pipe(alerts(), closing());
 */
export function alerts({ onDrop, protocol }: AlertsOptions = {}): OperatorFunction<OpenRecord, AlertEvent> {
  return operate((subscriber) => ({
    next({ type, epoch, payload }) {
      if (type !== ContentType.alert || epoch === 0) return;
      const alert = decodeAlert(payload, protocol);
      if (alert) subscriber.next({ type: 'alert', ...alert });
      else onDrop?.('malformed');
    },
  }));
}
