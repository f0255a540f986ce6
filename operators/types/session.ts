import type { Observable } from 'rxjs';
import type { Address } from '../../lib/base/address.js';
import type { Negotiated } from '../../lib/messages/negotiated.js';
import type { PeerIdentity } from '../../lib/identity/identity.js';
import type { SendOptions } from '../../lib/base/sctp.js';
import type { SrtpKeys } from '../../lib/messages/srtp.js';
import type { SctpControl } from '../../transports/common/link.js';
import type { ClosedEvent, SessionEvent } from '../../lib/session/events.js';

/** The other side of a session. */
export interface Peer {
  /** Where the session sends to. It changes with each {@link MigratedEvent}. */
  readonly address: Address;
  /** What the peer proved in the handshake. */
  readonly identity: PeerIdentity;
  /**
   * One string to know the peer by. For a PSK it is the identity. For a certificate that `ca` has vouched
   * for, it is the common name, or else the first DNS name. For any other key it is the key's pin, and for an
   * anonymous peer it is empty. The peer chose the name, so escape it before you show it.
   */
  readonly name: string;
}

/**
 * A summary of a session's liveness, for a display. A session is `silent` from the moment that a heartbeat
 * has to be repeated until the peer's next authenticated record of any kind. TCP and SCTP repeat no
 * heartbeat, so there a dead session goes straight from `alive` to `closed`.
 */
export type SessionStatus = 'alive' | 'silent' | 'closed';

/** The options of {@link Session.renegotiate}. */
export interface RenegotiateOptions {
  /**
   * Changes {@link HeartbeatOptions.answer} from this renegotiation on. `renegotiate` throws `invalid_option`
   * if the session is of version 1.3, or if heartbeats are switched off.
   */
  readonly heartbeat?: { readonly answer?: boolean | undefined } | undefined;
}

/**
 * An established session: a hot Observable of {@link SessionEvent}s, with methods to send and to close.
 *
 * It never errors. It emits `closed` as its last event, and completes. Unsubscribing from it does not close
 * it. Messages that arrive while it has no subscriber wait for the next subscriber, up to
 * {@link Limits.unreadBytes}. `docs/reference/sessions.md` has the rules for several subscribers, and for
 * back-pressure.
 *
 * `for await` takes the same events one at a time, and pauses the session while the loop's body runs. The
 * loop ends after `closed` and never throws. Leaving it early does not close the session.
 *
 * Later releases may add members, so do not implement this interface. In a test, get a real session over
 * `simulatedLink`.
 */
export interface Session extends Observable<SessionEvent>, AsyncIterable<SessionEvent> {
  /** The peer's address, and the identity that it proved. */
  readonly peer: Peer;
  /** What the latest handshake agreed on. */
  readonly negotiated: Negotiated;
  /**
   * The largest message that fits in one datagram now, in bytes. It follows the `mtu` option, or the size
   * that `pathMtu` has found. A larger message is left to IP fragmentation, which many paths drop.
   */
  readonly maxMessageSize: number;
  /** `true` until the session has closed, for any reason. */
  readonly isOpen: boolean;
  /** Whether the session's link loses nothing, as with TCP and SCTP. */
  readonly isReliable: boolean;
  /** Whether the session came from a hand-over or has woken from sleep, with no new handshake. */
  readonly isImported: boolean;
  /** Emits only the `closed` event and completes, also for a subscriber that comes after the close. */
  readonly whenClosed: Observable<ClosedEvent>;
  /** Emits the current status at once and then each change, and completes after `'closed'`. */
  readonly status: Observable<SessionStatus>;
  /**
   * {@link HeartbeatOptions.idle} for this one session. You can set it at any time, to 1,000 ms or more or to
   * `Infinity`. It has an effect only while `negotiated.heartbeat.canPing` is `true`.
   */
  idle: number;

  /** On SCTP, the numbers of streams that were agreed and the association's notifications. */
  readonly sctp: Pick<SctpControl, 'streams' | 'notifications'> | undefined;
  /**
   * Emits once, as soon as a message would leave without waiting in a queue, and completes. If the session is
   * closed or closes first, it completes without a value.
   */
  readonly writable: Observable<void>;

  /**
   * Sends one message as one record. A string is sent as UTF-8. Over UDP the message may be lost, or
   * overtaken by a later one. The options are for SCTP, and throw on any other link.
   *
   * It throws a {@link DtlsError} with one of these codes:
   *
   * - `session_closed` if the session has closed.
   * - `message_too_large` above `negotiated.recordSizeLimit.send`, which is 16,384 bytes unless the peer
   *   asked for less. TLS splits such a message instead.
   * - `send_queue_full` on TCP and SCTP, while more than {@link Limits.unsentBytes} waits for the peer to
   *   read it.
   */
  send(data: Uint8Array | string, options?: SendOptions): void;

  /**
   * Holds back every event until {@link Session.resume}. Once {@link Limits.unreadBytes} are waiting, a peer
   * on TCP or SCTP is made to wait. On other links, further messages are dropped and counted as `unread`.
   */
  pause(): void;
  /** Delivers the events that {@link Session.pause} held back, and lets later events through. */
  resume(): void;

  /**
   * On subscription, sends a heartbeat request. It emits the round-trip time in milliseconds, and completes.
   * The time counts from the first transmission, so it includes any retransmissions. Only one request is ever
   * in flight, so pings that overlap share a request.
   *
   * It errors with `heartbeat_unavailable` if `negotiated.heartbeat.canPing` is `false`, and with `timeout`
   * if the peer sends other records but no answer. If the session ends first, it errors with the session's
   * error, or with `session_closed`.
   */
  ping(): Observable<number>;

  /**
   * On subscription, changes the session's keys, or joins the change that is under way. Once the new keys are
   * in use, it emits what was agreed and completes.
   *
   * In version 1.3 it sends a KeyUpdate, which asks the peer to change its keys too. Messages flow meanwhile.
   *
   * In version 1.2 it makes a full handshake, and messages wait for the new keys. The peer has to allow that,
   * as with {@link ClientOptions.renegotiation}. If the peer declines, the Observable errors with
   * `renegotiation_refused`, and if it does not answer, with `timeout`. The session then goes on with its old
   * keys. `docs/reference/sessions.md` has the cases in which the session ends instead.
   *
   * @example
   * session.renegotiate().subscribe(({ cipher }) => console.log('new keys for', cipher));
   */
  renegotiate(options?: RenegotiateOptions): Observable<Negotiated>;

  /** Sends close_notify and closes at once. It does nothing on a closed session. */
  close(): void;

  /**
   * Sends a fatal alert and closes at once, so that the peer does not take what it has received for complete.
   * The `closed` event then has the error `aborted`, with this `cause`. It does nothing on a closed session.
   */
  abort(cause?: unknown): void;

  /**
   * Derives `length` secret bytes that the peer can derive too (RFC 5705). The arguments are in the order of
   * `node:tls`. The label must be printable ASCII, and none of the handshake's own labels. In version 1.2, an
   * empty `context` gives other bytes than no `context`.
   *
   * It throws `exporter_unavailable` if the session lacks the extended master secret (RFC 7627 §5.4).
   */
  exportKeyingMaterial(length: number, label: string, context?: Uint8Array): Uint8Array;

  /**
   * Derives the keys for the SRTP profile that was agreed (RFC 5764 §4.2). It throws `exporter_unavailable`
   * if no profile was agreed, or if the session lacks the extended master secret.
   */
  exportSrtpKeys(): SrtpKeys;
}
