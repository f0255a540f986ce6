import { Observable, type OperatorFunction, type Subscriber, type TeardownLogic } from 'rxjs';
import { invalidOption } from '../../lib/base/check.js';
import type { SessionEvent } from '../../lib/session/events.js';
import { listen } from '../util/operate.js';
import type { Reader } from './mailbox.js';
import { SessionHandle } from './session-handle.js';

const UTF8 = new TextDecoder('utf-8', { ignoreBOM: true });

/**
 * Nearly every session has such a reader. It subscribes straight to the session's mailbox, and so takes a twentieth of
 * the memory that an operator would.
 */
class MessageReader implements Reader {
  readonly #subscriber: Subscriber<Uint8Array | string>;
  readonly #isText: boolean;

  constructor(subscriber: Subscriber<Uint8Array | string>, isText: boolean) {
    this.#subscriber = subscriber;
    this.#isText = isText;
  }

  get closed(): boolean {
    return this.#subscriber.closed;
  }

  next(event: SessionEvent): void {
    if (event.type === 'message') this.#subscriber.next(this.#isText ? UTF8.decode(event.data) : event.data);
  }

  complete(): void {
    this.#subscriber.complete();
  }

  add(teardown: TeardownLogic): void {
    this.#subscriber.add(teardown);
  }
}

/**
 * Emits the bytes of each message of a session or channel, and completes when the session or channel closes.
 *
 * @example
 * session.pipe(messages()).subscribe((bytes) => console.log(bytes.length));
 */
export function messages(): OperatorFunction<{ readonly type: string }, Uint8Array>;
/**
 * Emits each message as text. Each message is decoded by itself, and bytes that are not UTF-8 become U+FFFD.
 *
 * @example
 * session.pipe(messages('utf8')).subscribe((text) => console.log(text));
 */
export function messages(encoding: 'utf8'): OperatorFunction<{ readonly type: string }, string>;
export function messages(encoding?: string): OperatorFunction<SessionEvent, Uint8Array | string> {
  if (encoding !== undefined && encoding !== 'utf8') throw invalidOption('encoding', 'must be "utf8"');
  return (source) =>
    new Observable((subscriber) => {
      const reader = new MessageReader(subscriber, encoding !== undefined);
      if (source instanceof SessionHandle) SessionHandle.read(source, reader);
      else listen(source, subscriber, reader);
    });
}
