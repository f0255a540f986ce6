import { filter, map, type OperatorFunction, pipe } from 'rxjs';
import type { OpenRecord } from '../../lib/record/record.js';
import { isApplicationData, toMessage } from '../../lib/session/application-data.js';
import type { SessionMessageEvent } from '../../lib/session/events.js';

/**
 * Emits a `message` event for each protected record of application data. Completes and errors with its source.
 *
 * @example
 * records.pipe(applicationData()).subscribe(({ data }) => console.log(data));
 */
export function applicationData(): OperatorFunction<OpenRecord, SessionMessageEvent> {
  return pipe(filter(isApplicationData), map(toMessage));
}
