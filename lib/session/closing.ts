import { type Alert, alertContent, alertReceived, decodeAlert } from '../messages/alert.js';
import { alertToSend, asDtlsError, type ErrorCode } from '../base/errors.js';
import type { Protocol } from '../messages/negotiated.js';
import { ContentType, type OpenRecord } from '../record/record.js';
import { type Drop, drop, type Send } from './effects.js';
import type { ClosedEvent } from './events.js';

/** An alert from the peer, which `alerts` emits and `closing` acts on. */
export interface AlertEvent extends Alert {
  readonly type: 'alert';
}

/** Decodes an alert record. Returns `undefined` for an unprotected alert, and for any other type of record. */
export function readAlert(
  { type, epoch, payload }: OpenRecord,
  protocol: Protocol | undefined,
): AlertEvent | Drop | undefined {
  if (type !== ContentType.alert || epoch === 0) return undefined;
  const alert = decodeAlert(payload, protocol);
  return alert ? { type: 'alert', ...alert } : drop('malformed');
}

export const CLOSED_BY_US: ClosedEvent = { type: 'closed', reason: 'local' };

const REASONS: Partial<Record<ErrorCode, 'dead' | 'inactive' | 'replaced' | 'handed_over' | 'asleep'>> = {
  peer_dead: 'dead',
  peer_inactive: 'inactive',
  session_replaced: 'replaced',
  handed_over: 'handed_over',
  asleep: 'asleep',
};

export function closedByError(cause: unknown): ClosedEvent {
  const error = asDtlsError(cause);
  return { type: 'closed', reason: REASONS[error.code] ?? 'error', error };
}

/** Returns the close that an alert causes, or `undefined` for a warning other than close_notify. */
export function closedByAlert(alert: Alert): ClosedEvent | undefined {
  if (alert.description === 'close_notify') return { type: 'closed', reason: 'peer' };
  return alert.fatal ? closedByError(alertReceived(alert, 'and ended the session')) : undefined;
}

/** The alert that the peer is owed, if any. We wait for no answer to it (RFC 5246 §7.2.1). */
export function lastAlert({ error }: ClosedEvent): Send | undefined {
  const alert = error ? alertToSend(error) : 'close_notify';
  return alert && { type: 'send', content: alertContent(alert) };
}
