import { type OperatorFunction } from 'rxjs';
import type { SessionEvent } from './events.js';
import { stateless } from './internal/plumbing/operate.js';

const MESSAGES = stateless<SessionEvent, Uint8Array>((event, out) => {
  if (event.type === 'message') out.next(event.data);
});

/**
 * Emits the bytes of each message of a session. Completes when the session closes.
 *
 * @example
 * session.pipe(messages()).subscribe((data) => console.log(data.length));
 */
export function messages(): OperatorFunction<SessionEvent, Uint8Array> {
  return MESSAGES;
}
