import { ContentType } from '../../lib/record/record.js';
import {
  onDeadline,
  onFailure,
  onNextEpoch,
  onRecord,
  onRekey,
  onSuccess,
  type RenegotiationContext,
  type RenegotiationState,
  start,
} from '../../lib/session/renegotiation.js';
import type { Endpoint } from '../endpoint/endpoint.js';
import type { PeerState } from '../endpoint/peer-state.js';
import type { Value } from '../endpoint/signal.js';
import { type Stage, stage } from './stage.js';

type Step = (state: RenegotiationState, context: RenegotiationContext) => readonly Value[];

/**
 * Decides when a session of 1.2 shakes hands again, at the wish of either side, and what becomes of the session if that
 * fails. Without this stage, the keys of 1.2 are never renewed.
 */
export function renegotiation(endpoint: Endpoint): Stage {
  const { side, settings, config, timer } = endpoint;
  const { renegotiationInterval: minInterval, answersHeartbeats } = settings;
  const { holdLimit } = config;
  const isHelloBinding = side === 'client' && config.isConnection;

  return stage(endpoint, ({ apply }) => {
    function run(peer: PeerState, step: Step): void {
      const { established, sendQueue } = peer;
      if (established?.negotiated.protocol !== '1.2') return;
      const state = (peer.renegotiation ??= start(answersHeartbeats));
      const isAddressProven = !sendQueue?.unproven;
      const context = {
        side,
        minInterval,
        isHelloBinding,
        holdLimit,
        established,
        isAddressProven,
        now: timer.now(),
      };
      apply(peer, step(state, context), state.due);
    }

    return {
      take: {
        next_epoch: ({ epoch }, peer) => run(peer, (state, context) => onNextEpoch(state, context, epoch)),
        renegotiation_failed: ({ error }, peer) =>
          run(peer, (state, context) => onFailure(state, context, error)),
      },
      watch: {
        rekey: (request, peer) => run(peer, (state, context) => onRekey(state, context, request)),
        record({ record }, peer) {
          if (!peer.renegotiation && record.type !== ContentType.handshake) return;
          run(peer, (state, context) => onRecord(state, context, record));
        },
        renegotiated({ established }, peer) {
          run(peer, (state, context) => {
            peer.established = established;
            return onSuccess(state, context, established);
          });
        },
        deadline: (_, peer) => peer.renegotiation && run(peer, onDeadline),
      },
    };
  });
}
