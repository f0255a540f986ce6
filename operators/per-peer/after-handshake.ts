import { ContentType } from '../../lib/record/record.js';
import { onCopy, onHeartbeat, onRecord, start } from '../../lib/session/after-handshake.js';
import { isOfNextHandshake } from '../../lib/session/renegotiation.js';
import type { Endpoint } from '../endpoint/endpoint.js';
import type { PeerState } from '../endpoint/peer-state.js';
import type { HandshakeResult } from '../endpoint/signal.js';
import { type Stage, stage } from './stage.js';

/**
 * How many times the last flight is sent again with no hold-off. That is more than a peer's timer calls for, and too
 * few for two finished sides to keep each other busy.
 */
const PROMPT_RESENDS = 8;

/**
 * In 1.2, sends the handshake's last flight again when the peer repeats its own. It also declines a new handshake that
 * {@link renegotiation} has not taken up. Without this stage, the loss of the last flight fails the peer's handshake.
 */
export function afterHandshake(endpoint: Endpoint): Stage {
  const { side, settings, timer } = endpoint;
  const config = { side, holdOff: settings.retransmission.initial / 2, promptResends: PROMPT_RESENDS };

  function keep({ established, finished, lastFlight }: HandshakeResult, peer: PeerState): void {
    if (established.negotiated.protocol === '1.2') {
      peer.afterHandshake = start(finished, lastFlight && endpoint.keep(lastFlight), timer.now());
    }
  }

  return stage(endpoint, ({ apply }) => ({
    watch: {
      established: keep,
      renegotiated: keep,
      record({ record }, peer) {
        const { afterHandshake: state, established, handshake } = peer;
        if (state && record.type === ContentType.heartbeat) onHeartbeat(state, timer.now());
        if (record.type !== ContentType.handshake || !state || !established) return;
        if (
          record.epoch < established.readEpoch.number ||
          (handshake && isOfNextHandshake(established, record))
        ) {
          return;
        }
        apply(peer, onRecord(state, config, record, timer.now()));
      },
      copy({ record }, peer) {
        const { afterHandshake: state, established } = peer;
        if (state && record.epoch === established?.readEpoch.number) {
          apply(peer, onCopy(state, config, record, timer.now()));
        }
      },
    },
  }));
}
