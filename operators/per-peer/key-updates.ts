import { bufferShares } from '../../lib/options/limits.js';
import { readJitter } from '../../lib/options/retransmission.js';
import { start as noAcks } from '../../lib/session/handshake-acks.js';
import {
  deadlineOf,
  type KeyUpdateContext,
  type KeyUpdateState,
  onCopy,
  onDeadline,
  onRecord,
  onRekey,
  onStart,
  start,
} from '../../lib/session/key-updates.js';
import type { Endpoint } from '../endpoint/endpoint.js';
import type { PeerState } from '../endpoint/peer-state.js';
import type { Value } from '../endpoint/signal.js';
import { type Stage, stage } from './stage.js';

type Step = (state: KeyUpdateState, context: KeyUpdateContext) => readonly Value[];

/**
 * Handles what follows a handshake of 1.3: it reads tickets and KeyUpdates, sends a KeyUpdate when either side asks for
 * one, and sends and reads the ACKs of these messages. A pipeline that speaks 1.3 needs this stage.
 */
export function keyUpdates(endpoint: Endpoint): Stage {
  const { side, settings, config, timer, io } = endpoint;
  const { retransmission } = config;
  const jitter = { share: readJitter(retransmission?.jitter) ?? 0, crypto: settings.crypto };
  const schedule = retransmission ? { ...retransmission, jitter } : config.heartbeatSchedule;
  const limits = {
    maxMessage: settings.limits.handshakeMessage,
    maxTotal: bufferShares(settings.limits).messages,
  };

  const contextOf = ({ sendQueue }: PeerState): KeyUpdateContext => ({
    schedule,
    limits,
    initialWait: settings.retransmission.initial,
    isLossy: retransmission !== undefined,
    datagramSize: sendQueue?.datagramSize ?? config.datagramSize,
    now: timer.now(),
    explain: io.explain,
  });

  return stage(endpoint, ({ apply }) => {
    function run(peer: PeerState, step: Step): void {
      const state = peer.keyUpdates;
      if (!state) return;
      const effects = step(state, contextOf(peer));
      peer.established = state.established;
      apply(peer, effects, deadlineOf(state));
    }

    return {
      take: {
        rekey: (request, peer) => run(peer, (state, context) => onRekey(state, context, request)),
        copy: ({ record }, peer) => run(peer, (state, context) => onCopy(state, context, record)),
      },
      watch: {
        established({ established, finished = 0, acks = noAcks() }, peer) {
          if (!established.postHandshake) return;
          // A client has nothing left to acknowledge, since its last flight has acknowledged the server's flight.
          const left = config.isStream
            ? undefined
            : { ...acks, received: side === 'server' ? acks.received : [] };
          peer.keyUpdates = start(established, established.postHandshake, finished, left, contextOf(peer));
          run(peer, onStart);
        },
        record: ({ record }, peer) =>
          peer.keyUpdates && run(peer, (state, context) => onRecord(state, context, record)),
        deadline: (_, peer) => run(peer, onDeadline),
      },
    };
  });
}
