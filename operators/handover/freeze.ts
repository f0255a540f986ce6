import { alertContent } from '../../lib/messages/alert.js';
import { DtlsError } from '../../lib/base/errors.js';
import type { LiveSession } from '../../lib/persist/live-session.js';
import { CLOSED_BY_US, closedByError } from '../../lib/session/closing.js';
import { isAtRest } from '../../lib/session/key-updates.js';
import { nextSequenceOf } from '../../lib/session/read-state.js';
import { type Endpoint, ending } from '../endpoint/endpoint.js';
import type { PeerState } from '../endpoint/peer-state.js';

/** A session that has ended here, and whose peer has not been told. */
export interface FrozenSession {
  readonly live: LiveSession;
  /** Tells the peer after all. It repeats no nonce, even if another server has imported `live`. */
  sendCloseNotify(): void;
}

/** Returns the slices that are saved, or `undefined` if the session is not at rest. */
function restingState({
  isAnnounced,
  closed,
  handshake,
  established,
  reading,
  sendQueue,
  keyUpdates,
}: PeerState) {
  if (!isAnnounced || closed || handshake || !established?.snapshot || !reading || !sendQueue) {
    return undefined;
  }
  // Each of the two servers needs a record for its close_notify.
  if (sendQueue.isPaused || established.writeEpoch.remaining < 2) return undefined;
  if (keyUpdates && !isAtRest(keyUpdates)) return undefined;
  return { established, snapshot: established.snapshot, reading };
}

export const canFreeze = (peer: PeerState): boolean => restingState(peer) !== undefined;

/** Copies a session's state into a `LiveSession`, and gives up the write key to whoever restores that state. */
function save(peer: PeerState, defaultIdle: number): LiveSession | undefined {
  const state = restingState(peer);
  if (!state) return undefined;
  const { snapshot, reading } = state;
  const { postHandshake, negotiated, readEpoch, writeEpoch } = state.established;
  const { keyUpdates, afterHandshake, heartbeat, migration } = peer;
  return {
    saved: snapshot.saved,
    fields: postHandshake?.snapshot() ?? snapshot.fields,
    // Only a proven address is saved. The peer's next record from an unproven address begins the proof anew.
    address: migration?.proven ?? peer.address,
    negotiated,
    idle: heartbeat?.idle === defaultIdle ? undefined : heartbeat?.idle,
    finished: keyUpdates?.lastMessage ?? afterHandshake?.finished ?? 0,
    read: {
      epoch: readEpoch.number,
      sequence: nextSequenceOf(reading, readEpoch),
      forgeries: readEpoch.forgeries ?? 0,
    },
    // A write that seems to fail may have landed. So we keep the next record number for a close_notify, and the
    // successor begins after it. To the peer, an unused number looks like one lost datagram.
    write: { epoch: writeEpoch.number, sequence: writeEpoch.handOver() },
  };
}

const MESSAGES = {
  handed_over: 'The session has been handed over to another server.',
  asleep: 'The session has fallen asleep, and will wake as another Session.',
};

/**
 * Ends the session without telling the peer, and returns its state. A session that cannot be saved is closed, and a
 * handshake is abandoned. Call this only while no input is passing the stages.
 */
export function freeze(
  endpoint: Endpoint,
  peer: PeerState,
  code: keyof typeof MESSAGES,
): FrozenSession | undefined {
  const live = save(peer, endpoint.settings.idle);
  endpoint.command(peer, ending(live ? closedByError(new DtlsError(code, MESSAGES[code])) : CLOSED_BY_US));
  const sendCloseNotify = (): void =>
    endpoint.command(peer, { type: 'last_alert', content: alertContent('close_notify') });
  return live && { live, sendCloseNotify };
}
