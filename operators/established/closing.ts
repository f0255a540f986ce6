import type { OperatorFunction } from 'rxjs';
import {
  type AlertEvent,
  CLOSED_BY_US,
  closedByAlert,
  closedByError,
  lastAlert,
} from '../../lib/session/closing.js';
import type { Send } from '../../lib/session/effects.js';
import type { ClosedEvent } from '../../lib/session/events.js';
import { operate } from '../util/operate.js';

const isAlert = (value: { readonly type: string }): value is AlertEvent => value.type === 'alert';

/**
 * Ends a session. It passes on every value except alerts, until the peer sends close_notify or a fatal alert, or until
 * the source completes or errors. Complete the source to close the session from this side.
 *
 * It then emits a `send` of the alert that the peer is owed, if any, emits `closed`, and completes. It waits for no
 * answer (RFC 5246 §7.2.1), and never errors.
 *
 * @example
 * records.pipe(byContentType(applicationData(), alerts()), closing());
 */
export function closing<T extends { readonly type: string }>(): OperatorFunction<T, Output<T>> {
  return operate((subscriber) => {
    let isClosed = false;

    function close(event: ClosedEvent | undefined): void {
      // A subscriber that hears of the close may complete the source in reply, which would close a second time.
      if (!event || isClosed) return;
      isClosed = true;
      const alert = lastAlert(event);
      if (alert) subscriber.next(alert);
      subscriber.next(event);
      subscriber.complete();
    }

    return {
      next(value) {
        if (isAlert(value)) close(closedByAlert(value));
        else if (!isClosed) subscriber.next(value as Exclude<T, AlertEvent>);
      },
      error: (cause) => close(closedByError(cause)),
      complete: () => close(CLOSED_BY_US),
    };
  });
}

type Output<T> = Exclude<T, AlertEvent> | Send | ClosedEvent;
