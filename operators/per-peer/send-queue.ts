import type { Burst, WriteEpoch } from '../../lib/record/epoch.js';
import type { Content } from '../../lib/record/record.js';
import {
  advance,
  close,
  maxMessageSize,
  onRoute,
  resume,
  send,
  sendBurst,
  type SendQueue,
  start,
} from '../../lib/session/send-queue.js';
import type { Endpoint } from '../endpoint/endpoint.js';
import type { PeerState } from '../endpoint/peer-state.js';
import type { Value } from '../endpoint/signal.js';
import { type Stage, stage } from './stage.js';

/**
 * Chooses the key for each outbound record. It holds messages back during a change of keys, and limits what is sent to
 * an address that is not proven yet. Every pipeline needs this stage.
 */
export function sendQueue(endpoint: Endpoint): Stage {
  const { settings, config, runtime } = endpoint;
  const budget = settings.limits.unsentBytes;

  return stage(endpoint, ({ emit, apply }) => {
    /** Messages that have waited enter the pipeline again one by one, since any of them may call for new keys. */
    function release(peer: PeerState, effects: readonly Value[]): void {
      for (const effect of effects) {
        if (effect.type === 'send') endpoint.submit(peer, effect);
        else emit(peer, effect);
      }
      emit(peer, { type: 'drained' });
    }

    function sendContent({ content }: { readonly content: Content }, peer: PeerState): void {
      if (peer.sendQueue) apply(peer, send(peer.sendQueue, content, budget));
    }

    /** A peer in its first handshake has no send queue, so its flights leave at once. */
    function transmit(peer: PeerState, { records, datagramSize }: Burst, isProbe?: true): void {
      const burst = { type: 'transmit', records, datagramSize, isProbe } as const;
      apply(peer, peer.sendQueue ? sendBurst(peer.sendQueue, burst) : [burst]);
    }

    const unpause = (peer: PeerState, epoch?: WriteEpoch) =>
      peer.sendQueue && release(peer, resume(peer.sendQueue, epoch));

    /** Gives up a larger datagram size that path MTU discovery has found, since no probe will confirm that size. */
    function forgetPathSize(queue: SendQueue): void {
      queue.datagramSize = Math.min(queue.datagramSize, config.datagramSize);
    }

    return {
      takesMessages: true,
      take: {
        send: sendContent,
        last_alert: sendContent,
        resend: ({ burst }, peer) => transmit(peer, burst),
        retransmit({ burst }, peer) {
          runtime.counts.retransmissions++;
          transmit(peer, burst);
        },
        flight({ burst, epoch }, peer) {
          if (peer.sendQueue && config.isConnection) apply(peer, advance(peer.sendQueue, epoch));
          transmit(peer, burst);
        },
        send_probe({ content }, peer) {
          const epoch = peer.sendQueue?.epoch;
          if (epoch) transmit(peer, { records: [{ ...content, epoch }], datagramSize: Infinity }, true);
        },
        hold_messages: (_, { sendQueue }) => sendQueue && (sendQueue.isPaused = true),
        route(route, peer) {
          if (!peer.sendQueue) return;
          if (route.isNew) forgetPathSize(peer.sendQueue);
          release(peer, onRoute(peer.sendQueue, route));
        },
        path_size({ state, size: asked }, peer) {
          if (!peer.sendQueue) return;
          const { epoch } = peer.sendQueue;
          // Under a block cipher a probe can be smaller than the size that was asked for, and proves only its own size.
          const size = (peer.sendQueue.datagramSize = epoch.sizeOf(asked - epoch.overhead));
          emit(peer, { type: 'mtu', state, size, maxMessageSize: maxMessageSize(peer.sendQueue) });
        },
      },
      watch: {
        established: ({ established }, peer) =>
          (peer.sendQueue = start(established.writeEpoch, config.datagramSize)),
        rekeyed: ({ established }, peer) => unpause(peer, established.writeEpoch),
        rekey_declined: (_, peer) => unpause(peer),
        mtu: ({ state }, { sendQueue }) => state === 'unavailable' && sendQueue && forgetPathSize(sendQueue),
        closed: (_, peer) => peer.sendQueue && apply(peer, close(peer.sendQueue)),
      },
    };
  });
}
