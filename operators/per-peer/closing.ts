import { closedByAlert, lastAlert } from '../../lib/session/closing.js';
import { type Endpoint, ending } from '../endpoint/endpoint.js';
import { type Stage, stage } from './stage.js';

/**
 * Ends a peer's handshake or session, whatever the cause. It emits the alert that a session's peer is owed, if any, and
 * then `closed`. Every pipeline needs this stage.
 */
export function closing(endpoint: Endpoint): Stage {
  return stage(endpoint, ({ emit }) => ({
    take: {
      alert(alert, peer) {
        const event = closedByAlert(alert);
        // The `end` enters at the first stage, so that every stage can let go of what it holds for the peer.
        if (event) endpoint.submit(peer, ending(event));
      },
      link_closed: ({ error }, peer) => endpoint.fail(peer, error),
      end({ event }, peer) {
        peer.closed = event;
        endpoint.peers.delete(peer);
        endpoint.timer.cancel(peer);
        const alert = peer.established && lastAlert(event);
        if (alert) emit(peer, { type: 'last_alert', content: alert.content });
        emit(peer, event);
        if (endpoint.side === 'client' || endpoint.config.isConnection) emit(peer, { type: 'done' });
      },
      deadline: () => undefined,
    },
  }));
}
