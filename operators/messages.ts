import { map, type OperatorFunction, pipe } from 'rxjs';
import { invalidOption } from '../lib/base/check.js';
import type { SessionEvent } from './events.js';
import { stateless } from './internal/plumbing/operate.js';

const BYTES = stateless<SessionEvent, Uint8Array>((event, out) => {
  if (event.type === 'message') out.next(event.data);
});

/**
 * Emits each message of a session: its bytes, or with `'utf8'` its text. Completes when the session closes. Each
 * message is decoded by itself, and bytes that are not UTF-8 become U+FFFD.
 *
 * @example
 * session.pipe(messages('utf8')).subscribe((text) => console.log(text));
 */
export function messages(): OperatorFunction<SessionEvent, Uint8Array>;
export function messages(encoding: 'utf8'): OperatorFunction<SessionEvent, string>;
export function messages(encoding?: string): OperatorFunction<SessionEvent, Uint8Array | string> {
  if (encoding === undefined) return BYTES;
  if (encoding !== 'utf8') throw invalidOption('encoding', 'must be "utf8"');
  const decoder = new TextDecoder('utf-8', { ignoreBOM: true });
  return pipe(
    BYTES,
    map((data) => decoder.decode(data)),
  );
}
