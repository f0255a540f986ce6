import type { OperatorFunction, Subscriber } from 'rxjs';
import { alertContent, alertReceived } from '../lib/messages/alert.js';
import type { KnownAlert } from '../lib/base/alert-names.js';
import { alertToSend, asDtlsError, type ErrorCode } from '../lib/base/errors.js';
import type { AlertEvent } from './alerts.js';
import type { ClosedEvent, Send } from './events.js';
import { type Handlers, operate } from './internal/plumbing/operate.js';

const REASONS: Partial<Record<ErrorCode, 'dead' | 'inactive' | 'replaced' | 'handed_over'>> = {
  peer_dead: 'dead',
  peer_inactive: 'inactive',
  session_replaced: 'replaced',
  handed_over: 'handed_over',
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
export function closing<T extends { readonly type: string }>(): OperatorFunction<T, Output<T>> {
  return operate(() => new Closer<T>());
}

type Output<T> = Exclude<T, AlertEvent> | Send | ClosedEvent;

class Closer<T extends { readonly type: string }> implements Handlers<T, Output<T>> {
  #hasEnded = false;

  next(value: T, out: Subscriber<Output<T>>): void {
    if (this.#hasEnded) return;
    if (!isAlert(value)) out.next(value as Exclude<T, AlertEvent>);
    else if (value.description === 'close_notify') {
      this.#end(out, { type: 'closed', reason: 'peer' }, 'close_notify');
    } else if (value.fatal) this.error(alertReceived(value, 'and ended the session'), out);
  }

  error(cause: unknown, out: Subscriber<Output<T>>): void {
    const error = asDtlsError(cause);
    this.#end(out, { type: 'closed', reason: REASONS[error.code] ?? 'error', error }, alertToSend(error));
  }

  complete(out: Subscriber<Output<T>>): void {
    this.#end(out, { type: 'closed', reason: 'local' }, 'close_notify');
  }

  #end(out: Subscriber<Output<T>>, event: ClosedEvent, alert: KnownAlert | undefined): void {
    // Whoever hears of the end may well close the source in reply.
    if (this.#hasEnded) return;
    this.#hasEnded = true;
    if (alert) out.next({ type: 'send', content: alertContent(alert) });
    out.next(event);
    out.complete();
  }
}
