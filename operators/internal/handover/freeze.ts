import { alertContent } from '../../../lib/messages/alert.js';
import { DtlsError } from '../../../lib/base/errors.js';
import type { LiveSession } from '../../../lib/persist/live-session.js';
import { SessionHandle } from '../session/session-handle.js';

/** A session that has ended here, and whose peer has not been told. */
export interface FrozenSession {
  readonly live: LiveSession;
  /** Tells the peer after all. It repeats no nonce, even if another server has imported `live`. */
  sendCloseNotify(): void;
}

/** Ends the session in silence and returns its state, or, if it is in the middle of something, closes it. */
export function freeze(session: SessionHandle): FrozenSession | undefined {
  const { peering, outbox, branch } = SessionHandle.stateOf(session);
  // Each of the two servers needs a record for its close_notify.
  const canLeave = session.isOpen && outbox.isProven && !outbox.isHolding && outbox.epoch.remaining >= 2;
  const settled = canLeave ? branch?.settled() : undefined;
  if (!settled?.established.snapshot) {
    session.close();
    return undefined;
  }
  const { snapshot, postHandshake, negotiated, readEpoch, writeEpoch } = settled.established;
  const { newest, address } = peering;
  const isUsed = newest.epoch === readEpoch.number;
  const idle = session.idle === peering.site.settings.idle ? undefined : session.idle;
  // First, so that nothing is sent after the numbers have been read.
  peering.records.error(new DtlsError('handed_over', 'The session has been handed over to another server.'));
  const read = {
    epoch: readEpoch.number,
    sequence: isUsed ? newest.sequence + 1 : 0,
    forgeries: readEpoch.forgeries ?? 0,
  };
  // A write that seems to fail may have landed, so the next record number stays ours, and the successor begins
  // behind it. To the peer, an unused number looks like one lost datagram.
  const reserved = writeEpoch.sequence;
  const write = { epoch: writeEpoch.number, sequence: reserved + 1 };
  const fields = postHandshake?.snapshot() ?? snapshot.fields;
  return {
    live: {
      saved: snapshot.saved,
      fields,
      address,
      negotiated,
      idle,
      finished: settled.finished,
      read,
      write,
    },
    sendCloseNotify() {
      if (writeEpoch.sequence !== reserved) return;
      const records = [{ ...alertContent('close_notify'), epoch: writeEpoch }];
      peering.send({ records, datagramSize: outbox.datagramSize });
    },
  };
}
