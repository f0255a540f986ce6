import type { OperatorFunction } from 'rxjs';
import type { Plaintext } from '../../lib/record/epoch.js';
import type { HandshakeEvent } from './handshake.js';
import { operate } from '../util/operate.js';

/** What one side sends before it waits for the other (RFC 6347 §4.2.4). */
export interface Flight {
  /** The flight's records, with each handshake message still whole. */
  readonly records: readonly Plaintext[];
  /**
   * The message_seq that ended the peer's previous flight. If {@link reassemble} reports this number to `onRepeat`, the
   * peer has not received this flight, so send it again.
   */
  readonly after: number | undefined;
}

/**
 * Gathers the records of a handshake into flights, and emits each when the handshake turns to wait or
 * ends. Completes and errors with its source; a flight that was cut short is not sent.
 *
 * @example
 * messages.pipe(handshake(role), flights(), retransmit());
 */
export function flights(): OperatorFunction<HandshakeEvent, Flight> {
  return operate((subscriber) => {
    const records: Plaintext[] = [];
    return {
      next(event) {
        if (event.type === 'send_record') {
          records.push(event.record);
        } else if ((event.type === 'awaiting' || event.type === 'established') && records.length > 0) {
          subscriber.next({ records: records.splice(0), after: event.after });
        }
      },
    };
  });
}
