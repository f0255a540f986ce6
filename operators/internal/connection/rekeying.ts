import { DtlsError } from '../../../lib/base/errors.js';
import type { Established } from '../../../lib/handshake/established.js';
import type { OpenRecord } from '../../../lib/record/record.js';
import { Outbox } from '../../../lib/session/outbox.js';
import { Inlet } from '../plumbing/inlet.js';
import type { Peering } from './peering.js';

/** The state of the handshake's branch, at a moment when nothing of it is under way. */
export interface Settled {
  readonly established: Established;
  /** The message_seq of the last message that came from the peer. */
  readonly finished: number;
}

export interface Renegotiate {
  /** Our heartbeat mode from now on. */
  readonly answer?: boolean | undefined;
  /** The key that we send under is nearly used up. */
  readonly isUrgent?: boolean;
}

export type RenegotiationNews =
  | { readonly type: 'renegotiation_began' }
  | { readonly type: 'renegotiation_done'; readonly established: Established }
  /** The peer declined or ignored it, and the session goes on as it was. */
  | { readonly type: 'renegotiation_declined'; readonly error: DtlsError };

/**
 * How long a peer may go on repeating a flight: twice TCP's MSL (RFC 6347 §4.2.4). Our answer to a copy is a sign of life
 * to the peer, so a later one would let anyone on the path keep an idle session open.
 */
export const REPEAT_PERIOD = 240_000;

export interface HandshakeBranch {
  settled(): Settled | undefined;
  /** Anyone on the path can send such a copy, so it is answered at a bounded rate and is no sign of life. */
  onRepeated(record: OpenRecord): void;
}

/** What the handshake's branch of an established session works with, in either version. */
export interface Rekeying {
  readonly peering: Peering;
  readonly outbox: Outbox;
  readonly renegotiations: Inlet<Renegotiate>;
  /** The branch sets it. */
  branch: HandshakeBranch | undefined;
}
