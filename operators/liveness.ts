import { filter, type OperatorFunction } from 'rxjs';
import type { LivenessEvent, SessionEvent } from './events.js';

/**
 * Emits the liveness events of a session. Completes when the session closes.
 *
 * @example
 * session.pipe(liveness()).subscribe(({ state }) => lamp.show(state));
 */
export function liveness(): OperatorFunction<SessionEvent, LivenessEvent> {
  return filter((event) => event.type === 'liveness');
}
