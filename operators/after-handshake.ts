import { type OperatorFunction, type SchedulerLike } from 'rxjs';
import { steady } from '../clock/steady-scheduler.js';
import { alertContent } from '../lib/messages/alert.js';
import type { DropListener } from '../lib/base/drop.js';
import { DtlsError } from '../lib/base/errors.js';
import { decodeFragments, endsMessage, HandshakeType, nameOfMessage } from '../lib/messages/message.js';
import type { Burst } from '../lib/record/epoch.js';
import { ContentType, type OpenRecord } from '../lib/record/record.js';
import type { Send } from './events.js';
import { operate } from './internal/plumbing/operate.js';

export interface Resend {
  readonly type: 'resend';
  readonly burst: Burst;
}

export interface AfterHandshakeOptions {
  readonly side: 'client' | 'server';
  /** The message_seq of the peer's Finished. */
  readonly finished: number | undefined;
  /** The handshake's last flight, if it was ours. */
  readonly lastFlight?: Burst | undefined;
  /** The least time between two resends, so that two finished sides cannot keep each other busy. Default: 500. */
  readonly holdOff?: number | undefined;
  /** @internal How many resends may go before `holdOff` applies. Default: 1. */
  readonly promptResends?: number;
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
  const { side, finished, lastFlight, holdOff = 500, promptResends = 1, onDrop } = options;
  const scheduler = steady(options.scheduler);
  const opening = side === 'server' ? HandshakeType.client_hello : HandshakeType.hello_request;

  return operate((subscriber) => {
    let resends = 0;
    let lastResend = -Infinity;

    function resend(burst: Burst): void {
      const now = scheduler.now();
      if (resends >= promptResends && now - lastResend < holdOff) return;
      resends++;
      lastResend = now;
      subscriber.next({ type: 'resend', burst });
    }

    return {
      next({ type, epoch, payload }) {
        if (type !== ContentType.handshake || epoch === 0) return;
        const fragments = decodeFragments(payload);
        if (fragments === undefined) onDrop?.('malformed');
        const messages = fragments?.filter(endsMessage) ?? [];
        for (const message of messages) {
          const isRepeat = message.type === HandshakeType.finished && message.sequence === finished;
          if (isRepeat || message.type === opening) continue;
          const name = nameOfMessage(message.type);
          throw new DtlsError('unexpected_message', `The peer sent ${name} after the handshake.`);
        }
        // One answer for a record, however many messages it holds.
        const [first] = messages;
        if (first?.type === opening) {
          subscriber.next({ type: 'send', content: alertContent('no_renegotiation') });
        } else if (first && lastFlight) resend(lastFlight);
      },
    };
  });
}
