import { identity } from 'rxjs';
import { onDeadline, onRecord, start } from '../../lib/session/inactivity.js';
import type { Endpoint } from '../endpoint/endpoint.js';
import { type Stage, stage } from './stage.js';

/** Closes a session whose peer has been quiet for `inactivityTimeout`. Without this stage, that option does nothing. */
export function inactivity(endpoint: Endpoint): Stage {
  const { settings, timer, flow } = endpoint;
  const timeout = settings.inactivityTimeout;
  if (timeout === Infinity) return identity;
  return stage(endpoint, ({ apply }) => ({
    watch: {
      established: (_, peer) => timer.wake(peer, (peer.inactivity = start(timeout, timer.now())).due),
      record: (_, { inactivity: state }) => state && onRecord(state, timeout, timer.now()),
      deadline(_, peer) {
        const state = peer.inactivity;
        if (state) {
          apply(peer, onDeadline(state, timeout, flow?.isPaused('unread') ?? false, timer.now()), state.due);
        }
      },
    },
  }));
}
