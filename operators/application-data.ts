import type { OperatorFunction } from 'rxjs';
import { ContentType, type OpenRecord } from '../lib/record/record.js';
import type { MessageEvent } from './events.js';
import { operate } from './internal/operate.js';

/**
 * Emits a `message` event for each protected record of application data. Completes and errors with its source.
 *
 * @example
 * records.pipe(applicationData()).subscribe(({ data }) => console.log(data));
 */
export function applicationData(): OperatorFunction<OpenRecord, MessageEvent> {
  return operate((subscriber) => ({
    next({ type, epoch, payload: data, info }) {
      if (type === ContentType.applicationData && epoch > 0) {
        subscriber.next(info ? { type: 'message', data, info } : { type: 'message', data });
      }
    },
  }));
}
