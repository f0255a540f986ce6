import type { OperatorFunction } from 'rxjs';
import type { KnownAlert } from '../lib/alert-names.js';
import { alertContent, alertReceived } from '../lib/alert.js';
import { alertToSend, asDtlsError, type ErrorCode } from '../lib/errors.js';
import type { AlertEvent } from './alerts.js';
import type { ClosedEvent, Send } from './events.js';
import { operate } from './internal/operate.js';

const REASONS: Partial<Record<ErrorCode, 'dead' | 'inactive' | 'replaced'>> = {
  peer_dead: 'dead',
  peer_inactive: 'inactive',
  session_replaced: 'replaced',
};

const isAlert = (value: { readonly type: string }): value is AlertEvent => value.type === 'alert';

/**
 * The one place where a session ends. It passes everything on until the peer sends close_notify or a fatal
 * alert, or the source completes (we close) or errors. It then emits the alert that the peer is owed, if
 * any, and `closed`, and completes. It waits for no answer (RFC 5246 §7.2.1), and never errors.
 *
 * @example
 * records.pipe(byContentType(applicationData(), alerts()), closing());
 */
export function closing<T extends { readonly type: string }>(): OperatorFunction<
  T,
  Exclude<T, AlertEvent> | Send | ClosedEvent
> {
  return operate((subscriber) => {
    let ended = false;

    function end(event: ClosedEvent, alert: KnownAlert | undefined): void {
      // Whoever hears of the end may well close the source in reply.
      if (ended) return;
      ended = true;
      if (alert) subscriber.next({ type: 'send', content: alertContent(alert) });
      subscriber.next(event);
      subscriber.complete();
    }

    function fail(cause: unknown): void {
      const error = asDtlsError(cause);
      end({ type: 'closed', reason: REASONS[error.code] ?? 'error', error }, alertToSend(error));
    }

    return {
      next(value) {
        if (ended) return;
        if (!isAlert(value)) subscriber.next(value as Exclude<T, AlertEvent>);
        else if (value.description === 'close_notify') {
          end({ type: 'closed', reason: 'peer' }, 'close_notify');
        } else if (value.fatal) fail(alertReceived(value, 'and ended the session'));
      },
      error: fail,
      complete: () => end({ type: 'closed', reason: 'local' }, 'close_notify'),
    };
  });
}
