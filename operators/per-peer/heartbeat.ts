import type { Established } from '../../lib/handshake/established.js';
import { ContentType } from '../../lib/record/record.js';
import {
  deadlineOf,
  type HeartbeatConfig,
  type HeartbeatState,
  onCommand,
  onDeadline,
  onPathSettled,
  onRecord,
  start,
} from '../../lib/session/heartbeat.js';
import type { HeartbeatCommand, HeartbeatModes } from '../../lib/session/heartbeat-types.js';
import type { Endpoint } from '../endpoint/endpoint.js';
import type { PeerState } from '../endpoint/peer-state.js';
import { type Stage, stage } from './stage.js';

/** In 1.2, heartbeats of an epoch before the latest renegotiation are dropped. In 1.3 they go on across KeyUpdates. */
function modesOf({ negotiated, readEpoch: { number: epoch } }: Established): HeartbeatModes {
  return negotiated.protocol === '1.2' && epoch > 1
    ? { ...negotiated.heartbeat, epoch }
    : negotiated.heartbeat;
}

/**
 * Answers each peer's heartbeat requests, sends requests to a peer that is quiet, and closes the session of a peer that
 * is dead (RFC 6520). Without this stage, no heartbeat is sent or answered.
 */
export function heartbeat(endpoint: Endpoint): Stage {
  const { settings, timer, flow } = endpoint;
  const config: HeartbeatConfig = {
    schedule: endpoint.config.heartbeatSchedule,
    isReliable: !endpoint.config.retransmission,
    crypto: settings.crypto,
    isReadPaused: () => flow?.isPaused('unread') ?? false,
    explain: endpoint.io.explain,
  };

  /** A session without heartbeats has no state here until something asks for one. */
  const stateOf = (peer: PeerState, idle = settings.idle): HeartbeatState | undefined =>
    peer.established &&
    (peer.heartbeat ??= start(modesOf(peer.established), idle, endpoint.nextJitter(), timer.now()));

  return stage(endpoint, ({ emit, apply }) => {
    function obey(command: HeartbeatCommand, peer: PeerState): void {
      const state = stateOf(peer);
      if (state) apply(peer, onCommand(state, config, command, timer.now()), deadlineOf(state));
    }

    /**
     * Resumes heartbeats after a renegotiation. A KeyUpdate does not pause them. The command is submitted, so that it
     * runs once the send queue has the new keys.
     */
    function resume(_: unknown, peer: PeerState): void {
      if (peer.established && peer.heartbeat && !peer.heartbeat.modes) {
        endpoint.submit(peer, { type: 'resume', ...modesOf(peer.established) });
      }
    }

    return {
      take: {
        ping: obey,
        idle: obey,
        deaf: obey,
        probe: obey,
        challenge: obey,
        resume: obey,
        path_settled(_, peer) {
          const state = peer.heartbeat;
          if (state) apply(peer, onPathSettled(state, config, timer.now()), deadlineOf(state));
        },
        renegotiate: (_, peer) => obey({ type: 'pause' }, peer),
      },
      watch: {
        established({ established, imported }, peer) {
          const state =
            established.negotiated.heartbeat.canPing || imported?.idle
              ? stateOf(peer, imported?.idle)
              : undefined;
          if (state) timer.wake(peer, deadlineOf(state));
        },
        record({ record }, peer) {
          const state = record.type === ContentType.heartbeat ? stateOf(peer) : peer.heartbeat;
          if (!state) return;
          if (state.isSilent && record.epoch > 0) emit(peer, { type: 'heard' });
          apply(peer, onRecord(state, config, record, timer.now()), deadlineOf(state));
        },
        deadline(_, peer) {
          const state = peer.heartbeat;
          if (state) apply(peer, onDeadline(state, config, timer.now()), deadlineOf(state));
        },
        rekeyed: resume,
        rekey_declined: resume,
      },
    };
  });
}
