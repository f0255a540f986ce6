import type { OperatorFunction, SchedulerLike } from 'rxjs';
import type { DropListener } from '../../lib/base/drop.js';
import type { Burst } from '../../lib/record/epoch.js';
import type { OpenRecord } from '../../lib/record/record.js';
import { onRecord, start } from '../../lib/session/after-handshake.js';
import type { Resend, Send } from '../../lib/session/effects.js';
import { stepping } from '../util/stepping.js';

/** The options of {@link afterHandshake}. */
export interface AfterHandshakeOptions {
  /** The side that this endpoint had in the handshake. */
  readonly side: 'client' | 'server';
  /** The message_seq of the peer's Finished, which is the `after` of the `established` event. */
  readonly finished: number | undefined;
  /** The handshake's last flight, if this side sent it. */
  readonly lastFlight?: Burst | undefined;
  /**
   * The least time between two resends, in milliseconds, so that two finished sides cannot keep each other busy.
   * Default: 500.
   */
  readonly holdOff?: number | undefined;
  /** The source of time. Default: real time. */
  readonly scheduler?: SchedulerLike | undefined;
  /** Told the reason for each record that is dropped. */
  readonly onDrop?: DropListener | undefined;
}

/**
 * Deals with the handshake records that reach an established session of DTLS 1.2. A peer that repeats its Finished has
 * missed the last flight, so the operator emits `resend` with that flight (RFC 6347 §4.2.4). It declines a new
 * handshake with a `send` of the alert no_renegotiation. Completes with its source, and errors with
 * `unexpected_message` on any other handshake message.
 *
 * @example
 * records.pipe(afterHandshake({ side: 'server', finished, lastFlight }));
 */
export function afterHandshake(options: AfterHandshakeOptions): OperatorFunction<OpenRecord, Send | Resend> {
  const { side, finished, lastFlight, holdOff = 500, scheduler, onDrop } = options;
  const config = { side, holdOff, promptResends: 1 };
  return stepping({
    start: (now) => start(finished, lastFlight && { toBurst: () => lastFlight }, now),
    onValue: (state, record, now) => onRecord(state, config, record, now),
    scheduler,
    onDrop,
  });
}
