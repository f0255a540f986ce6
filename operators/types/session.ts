import type { Observable } from 'rxjs';
import type { Address } from '../../lib/base/address.js';
import type { Negotiated } from '../../lib/messages/negotiated.js';
import type { PeerIdentity } from '../../lib/identity/identity.js';
import type { SendOptions } from '../../lib/base/sctp.js';
import type { SrtpKeys } from '../../lib/messages/srtp.js';
import type { SctpControl } from '../../transports/common/link.js';
import type { ClosedEvent, SessionEvent } from '../../lib/session/events.js';

export interface Peer {
  readonly address: Address;
  readonly identity: PeerIdentity;
  /**
   * One string to know it by: a PSK's identity; the common name, or else the first DNS name, of a certificate that
   * `ca` has vouched for; otherwise its key's pin. Empty if it is anonymous. The peer chose it, so escape it.
   */
  readonly name: string;
}

/** `silent`: a heartbeat has had to be repeated, and nothing has come from the peer since it was first sent. */
export type SessionStatus = 'alive' | 'silent' | 'closed';

export interface RenegotiateOptions {
  /** Our heartbeat mode from then on. It needs 1.2 and heartbeats, or else `renegotiate` throws. */
  readonly heartbeat?: { readonly answer?: boolean | undefined } | undefined;
}

/**
 * An established session. As an Observable it is hot and shared: it emits its events, then `closed`, and
 * completes. It never errors. Messages that come while it has no subscriber wait for the next one, up to
 * `limits.unreadBytes`. Unsubscribing from it does not close it. `for await` takes the same events, one at a
 * time, and pauses the session in between. Later releases may add members, so do not implement it yourself.
 */
export interface Session extends Observable<SessionEvent>, AsyncIterable<SessionEvent> {
  readonly peer: Peer;
  readonly negotiated: Negotiated;
  /** The largest message that fits in one datagram now. Larger ones are left to IP fragmentation. */
  readonly maxMessageSize: number;
  readonly isOpen: boolean;
  /** Whether its link loses nothing, as TCP and SCTP do. */
  readonly isReliable: boolean;
  /** It was handed over, or has woken from sleep, so no handshake has been made for it. */
  readonly isImported: boolean;
  /** Emits the `closed` event alone, to late subscribers too, and takes no waiting message. */
  readonly whenClosed: Observable<ClosedEvent>;
  /** Emits the status at once and at each change, and completes after `closed`. It takes no waiting message. */
  readonly status: Observable<SessionStatus>;
  /**
   * How long the peer may be quiet before it is probed: 1 s or more, or `Infinity`. It can be set at any time, and counts
   * while `negotiated.heartbeat.canPing`.
   */
  idle: number;

  /** On SCTP: the streams that were agreed, and the association's notifications. */
  readonly sctp: Pick<SctpControl, 'streams' | 'notifications'> | undefined;
  /** Emits as soon as a message would leave without piling up, and completes. On a closed session it only completes. */
  readonly writable: Observable<void>;

  /**
   * Sends one message as one record, text as UTF-8. Over UDP it may be lost or overtaken. Throws
   * `session_closed`, and `message_too_large` above `negotiated.recordSizeLimit.send`, except on TLS, which
   * splits it. On TCP and SCTP it throws `send_queue_full` while more than `limits.unsentBytes` waits.
   */
  send(data: Uint8Array | string, options?: SendOptions): void;

  /**
   * Holds back every event until `resume`. Past `limits.unreadBytes`, a peer on TCP or SCTP is made to wait, and
   * elsewhere messages are dropped as `unread`.
   */
  pause(): void;
  resume(): void;

  /**
   * On subscription, sends a heartbeat or joins the one in flight. Emits the round-trip time and completes.
   * Errors with `heartbeat_unavailable`, with `timeout`, or with the cause if the session ends first.
   */
  ping(): Observable<number>;

  /**
   * On subscription, shakes hands again for fresh keys, or joins the renegotiation under way. Emits what
   * was agreed and completes. If the peer declines (`renegotiation_refused`) or ignores it (`timeout`), it
   * errors and the session goes on. Messages that are sent meanwhile wait for the new keys.
   *
   * In 1.3 it sends a KeyUpdate that asks for the peer's too, and emits once our keys have changed.
   */
  renegotiate(options?: RenegotiateOptions): Observable<Negotiated>;

  /** Sends close_notify and closes at once. It does nothing on a closed session. */
  close(): void;

  /**
   * Closes it with a fatal alert, so that the peer does not take what it got for whole. `closed` then has the error
   * `aborted`, with this `cause`. It does nothing on a closed session.
   */
  abort(cause?: unknown): void;

  /**
   * RFC 5705, with the arguments in the order of `node:tls`. In 1.2, no context differs from an empty one. Throws
   * `exporter_unavailable` if the peer lacks the extended master secret.
   */
  exportKeyingMaterial(length: number, label: string, context?: Uint8Array): Uint8Array;

  /** RFC 5764 §4.2. Throws `exporter_unavailable` if no profile was agreed, and as the exporter does. */
  exportSrtpKeys(): SrtpKeys;
}
