import type { Established } from '../handshake/established.js';
import { type Content, ContentType, type OpenRecord } from '../record/record.js';
import { HeartbeatType } from './heartbeat-message.js';
import { REPEAT_PERIOD } from './retransmit-timer.js';

export interface SleepState {
  /** When the session will have been quiet for long enough to fall asleep. */
  due: number;
  /** The date of the peer's last record. */
  heardAt: number;
}

/** In 1.3 the handshake has the epochs below this. */
const FIRST_EPOCH_OF_DATA = 3;

export const start = (after: number, now: number, heardAt: number): SleepState => ({
  due: now + after,
  heardAt,
});

/** A message from the peer keeps a session awake. An answer to our own heartbeat does not. */
export function onRecord(state: SleepState, after: number, { type }: OpenRecord, now: number): void {
  if (type === ContentType.applicationData) state.due = now + after;
}

/**
 * Our messages keep a session awake, and so do the peer's heartbeats, which show here as our responses. Our own
 * heartbeat requests do not.
 */
export function onSend(state: SleepState, after: number, { type, payload }: Content, now: number): void {
  const isMessage = type === ContentType.applicationData;
  if (isMessage || (type === ContentType.heartbeat && payload[0] === HeartbeatType.response)) {
    state.due = now + after;
  }
}

/** Whether a record that comes while no handshake is under way repeats the peer's last flight. */
export function isRepeatedFlight({ negotiated }: Established, { type, epoch }: OpenRecord): boolean {
  return type === ContentType.handshake && (negotiated.protocol === '1.2' || epoch < FIRST_EPOCH_OF_DATA);
}

/** The peer lacks our answer to its last flight, so the session stays awake to repeat the answer (RFC 6347 §4.2.4). */
export function onRepeatedFlight(state: SleepState, now: number): void {
  state.due = Math.max(state.due, now + REPEAT_PERIOD);
}
