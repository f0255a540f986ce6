import type { OperatorFunction } from 'rxjs';
import { invalidOption } from '../../lib/base/check.js';
import type { SessionEvent } from '../../lib/session/events.js';
import { operate } from '../util/operate.js';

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
  if (encoding !== undefined && encoding !== 'utf8') throw invalidOption('encoding', 'must be "utf8"');
  const decoder = encoding && new TextDecoder('utf-8', { ignoreBOM: true });
  return operate((subscriber) => ({
    next(event) {
      if (event.type === 'message') subscriber.next(decoder ? decoder.decode(event.data) : event.data);
    },
  }));
}
