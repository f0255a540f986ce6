import type { OperatorFunction, SchedulerLike } from 'rxjs';
import type { DropListener } from '../../lib/base/drop.js';
import type { Burst } from '../../lib/record/epoch.js';
import type { OpenRecord } from '../../lib/record/record.js';
import { onRecord, start } from '../../lib/session/after-handshake.js';
import type { Resend, Send } from '../../lib/session/effects.js';
import { stepping } from '../util/stepping.js';

export interface AfterHandshakeOptions {
  readonly side: 'client' | 'server';
  /** The message_seq of the peer's Finished. */
  readonly finished: number | undefined;
  /** The handshake's last flight, if it was ours. */
  readonly lastFlight?: Burst | undefined;
  /** The least time between two resends, so that two finished sides cannot keep each other busy. Default: 500. */
  readonly holdOff?: number | undefined;
  readonly scheduler?: SchedulerLike | undefined;
  readonly onDrop?: DropListener | undefined;
}

/**
 * All that is left of the handshake in an established session. When the peer repeats its Finished, it
 * emits our last flight again (RFC 6347 §4.2.4). It declines a new handshake with no_renegotiation.
 * Completes with its source, and errors with `unexpected_message` on any other handshake message.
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
