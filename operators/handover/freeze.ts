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

/** Writes down a session's data, and leaves its key to whoever reads that. `undefined` if it is in the middle of something. */
function save(peer: PeerState, defaultIdle: number): LiveSession | undefined {
  const { established, reading, sendQueue, keyUpdates, afterHandshake, heartbeat, migration } = peer;
  if (
    !peer.isAnnounced ||
    peer.closed ||
    peer.handshake ||
    !established?.snapshot ||
    !reading ||
    !sendQueue
  ) {
    return undefined;
  }
  const { snapshot, postHandshake, negotiated, readEpoch, writeEpoch } = established;
  // Each of the two servers needs a record for its close_notify.
  if (sendQueue.isPaused || writeEpoch.remaining < 2) return undefined;
  if (keyUpdates && !isAtRest(keyUpdates)) return undefined;
  return {
    saved: snapshot.saved,
    fields: postHandshake?.snapshot() ?? snapshot.fields,
    // The peer's next record from an address that is not proven yet begins the proof anew.
    address: migration?.proven ?? peer.address,
    negotiated,
    idle: heartbeat?.idle === defaultIdle ? undefined : heartbeat?.idle,
    finished: keyUpdates?.lastMessage ?? afterHandshake?.finished ?? 0,
    read: {
      epoch: readEpoch.number,
      sequence: nextSequenceOf(reading, readEpoch),
      forgeries: readEpoch.forgeries ?? 0,
    },
    // A write that seems to fail may have landed, so the next record number stays ours, and the successor begins
    // behind it. To the peer, an unused number looks like one lost datagram.
    write: { epoch: writeEpoch.number, sequence: writeEpoch.handOver() },
  };
}

/** Ends the session in silence and returns its state. One that cannot be saved is closed, and a handshake is abandoned. */
export function freeze(endpoint: Endpoint, peer: PeerState): FrozenSession | undefined {
  const live = save(peer, endpoint.settings.idle);
  const handedOver = (): DtlsError =>
    new DtlsError('handed_over', 'The session has been handed over to another server.');
  endpoint.command(peer, ending(live ? closedByError(handedOver()) : CLOSED_BY_US));
  const sendCloseNotify = (): void =>
    endpoint.command(peer, { type: 'last_alert', content: alertContent('close_notify') });
  return live && { live, sendCloseNotify };
}
