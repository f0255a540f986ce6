import { filter, type OperatorFunction } from 'rxjs';
import type { LivenessEvent, SessionEvent } from '../../lib/session/events.js';
import { SessionHandle } from './session-handle.js';

/**
 * Emits each {@link LivenessEvent} of a session or channel, and completes when the session or channel closes.
 * Piped straight from a session, it leaves waiting messages for the subscriber that wants them.
 *
 * @example
 * session.pipe(liveness()).subscribe(({ state }) => lamp.show(state));
 */
export function liveness(): OperatorFunction<{ readonly type: string }, LivenessEvent>;
export function liveness(): OperatorFunction<SessionEvent, LivenessEvent> {
  return (source) =>
    source instanceof SessionHandle
      ? SessionHandle.liveness(source)
      : source.pipe(filter((event) => event.type === 'liveness'));
}
