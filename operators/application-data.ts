import type { OperatorFunction } from 'rxjs';
import { ContentType, type OpenRecord } from '../lib/record/record.js';
import type { SessionMessageEvent } from '../lib/session/events.js';
import { stateless } from './internal/plumbing/operate.js';

const APPLICATION_DATA = stateless<OpenRecord, SessionMessageEvent>(
  ({ type, epoch, payload: data, info }, out) => {
    if (type === ContentType.applicationData && epoch > 0) {
      out.next(info ? { type: 'message', data, info } : { type: 'message', data });
    }
  },
);

/**
 * Emits a `message` event for each protected record of application data. Completes and errors with its source.
 *
 * @example
 * records.pipe(applicationData()).subscribe(({ data }) => console.log(data));
 */
export function applicationData(): OperatorFunction<OpenRecord, SessionMessageEvent> {
  return APPLICATION_DATA;
}
