import { filter, map, type OperatorFunction, pipe } from 'rxjs';
import type { SessionEvent } from './events.js';

/**
 * Emits the bytes of each message of a session. Completes when the session closes.
 *
 * @example
 * session.pipe(messages()).subscribe((data) => console.log(data.length));
 */
export function messages(): OperatorFunction<SessionEvent, Uint8Array> {
  return pipe(
    filter((event) => event.type === 'message'),
    map((event) => event.data),
  );
}
