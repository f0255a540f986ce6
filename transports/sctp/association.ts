import type { Observable } from 'rxjs';
import type { Address } from '../../lib/base/address.js';
import type { ReceiveInfo, SctpNotification, SendOptions, StreamCounts } from '../../lib/base/sctp.js';

/** All or part of a message. The association must not change these bytes later. */
export interface Piece {
  readonly type: 'data';
  readonly data: Uint8Array;
  readonly info: ReceiveInfo;
  /** Whether it ends its message, as `MSG_EOR` says. */
  readonly last: boolean;
}

/** The peer has abandoned the message whose first pieces were delivered (RFC 6458 §6.1.7). */
export interface PartialDeliveryAborted {
  readonly type: 'partial_delivery_aborted';
  readonly stream: number;
}

/** What `receive` returns. The last value is an `association` notification with a state other than `up`. */
export type Received = Piece | PartialDeliveryAborted | SctpNotification;

/**
 * An established SCTP association: a non-blocking one-to-one socket of RFC 6458, with no queue of its own.
 * It must demand that DATA and FORWARD-TSN chunks are authenticated. A method that throws ends the link.
 */
export interface Association {
  readonly local: Address;
  readonly remote: Address;
  readonly streams: StreamCounts;
  /**
   * Whether the peer also demands authenticated chunks (`SCTP_PEER_AUTH_CHUNKS`), so that our stack authenticates them.
   */
  readonly authenticated: boolean;
  /** Emits when `send`, `receive` or `outstanding` may have a new answer, but never from inside a method. */
  readonly changes: Observable<void>;
  /**
   * Takes the whole message or none of it: `blocked` for now, or `closed` for good.
   * `sackNow` asks for an immediate acknowledgement (RFC 7053).
   */
  send(data: Uint8Array, options: SendOptions, sackNow: boolean): 'sent' | 'blocked' | 'closed';
  /** Returns the next piece or notification in the stack's order, if any. The link works out `dry` by itself. */
  receive(): Received | undefined;
  /** How much the peer has yet to acknowledge, in any unit. It must reach 0 without a call of `receive`. */
  outstanding(): number;
  addKey(id: number, key: Uint8Array): void;
  useKey(id: number): void;
  /** Deletes the key, as soon as no queued chunk needs it. */
  retireKey(id: number): void;
  /** Begins the graceful shutdown. */
  shutdown(): void;
  /** Frees the association, with an ABORT if it is still up. It is the last call, and does not throw. */
  close(): void;
}
