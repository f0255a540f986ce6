import type { Observable, SchedulerLike } from 'rxjs';
import type { DtlsError } from '../../lib/base/errors.js';
import type { SendOptions } from '../../lib/base/sctp.js';
import type { ClosedEvent, SessionEvent } from '../../lib/session/events.js';
import type { Session } from '../types/session.js';

/** The options of {@link reconnecting}. Times are in milliseconds, and at least 1. */
export interface ReconnectingOptions {
  /**
   * Keeps each message until the peer has proved to be alive after it, and sends the kept messages again on the next
   * session, in order. Nothing is then lost to a crash, but some messages come twice, and UDP may still lose one.
   * Number your messages if a duplicate would do harm. Default: `false`.
   *
   * The proof is the answer to a heartbeat that left after the message. It shows that the peer's process outlived the
   * message, not that its application has stored it. A handshake or a message from the peer does not count. A heartbeat
   * therefore follows the first message after a quiet time at once, and another goes every `probeAfter` while there are
   * messages.
   *
   * If an answer takes half of `probeTimeout` or longer on a lossy link, the kept messages are sent again on the same
   * session. This covers a server that crashed while the session slept in its store, and that answers after its restart
   * as if nothing had happened.
   *
   * A peer without heartbeats can give no real proof. A message from such a peer stands for all that was sent at least
   * `answerWithin` before it, or `probeTimeout` before it if `answerWithin` is not set. If the peer sends nothing, the
   * next session gets the whole queue again.
   */
  readonly resend?: boolean | undefined;
  /**
   * When nothing has come from the peer for this long since a message was sent, the channel sends a heartbeat. Default:
   * 2,000.
   */
  readonly probeAfter?: number | undefined;
  /**
   * How long the channel's heartbeat may go unanswered before the status is `silent` and a new handshake starts.
   * Default: 2,000, or 10,000 on TCP and SCTP.
   *
   * On a slow path, set it to more than twice the longest round trip. On TCP and SCTP a heartbeat waits behind the data
   * before it, so allow for the peer's slowest reading.
   */
  readonly probeTimeout?: number | undefined;
  /**
   * How soon a peer without heartbeats answers each message. The status is `silent` when nothing has come this long
   * after a message. Default: `Infinity`, so such a peer's crash goes unnoticed.
   *
   * OpenSSL and libcoap have no heartbeats, so only a message shows that they are there. A client that only listens to
   * such a peer has to ask it something now and then.
   */
  readonly answerWithin?: number | undefined;
  /**
   * The wait between attempts to connect. It doubles each time, and starts again from `initial` once a session has
   * lasted 10 s. A session that ends or falls silent sooner counts as a failed attempt, so a wait follows it too.
   */
  readonly backoff?:
    | {
        /** The first wait. Default: 1,000. */
        readonly initial?: number | undefined;
        /** The longest wait, which must not be less than `initial`. Default: 30,000, or `initial` if that is more. */
        readonly max?: number | undefined;
        /** Shortens each wait at random by up to half, so that devices do not all return at once. Default: `true`. */
        readonly jitter?: boolean | undefined;
      }
    | undefined;
  /**
   * The bounds of the queue, which holds the messages that wait for a session and those that are kept for `resend`.
   * When it is full, the oldest message goes, and a `dropped` event says so.
   *
   * Over a lossy link a backlog leaves at about 1 MiB or 2,000 messages a second, so that it does not overrun the peer.
   * When the last subscriber leaves, the messages that wait stay for the next subscriber, and those that have been sent
   * are let go.
   */
  readonly queue?:
    | {
        /** How many messages it holds. With 0, a message that cannot leave at once is dropped. Default: 10,000. */
        readonly messages?: number | undefined;
        /** How many bytes it holds. Text counts one byte for each character. Default: 1 MiB. */
        readonly bytes?: number | undefined;
      }
    | undefined;
  /**
   * The source of time. Give it the client's scheduler. In virtual time the jitter is repeatable. Default:
   * `asyncScheduler`.
   */
  readonly scheduler?: SchedulerLike | undefined;
}

/**
 * The state of a {@link Channel}.
 *
 * - `idle`: nothing keeps the channel connected.
 * - `connecting`: it has no session, and is making a handshake or waiting to try again.
 * - `alive`: it has a session, and messages leave.
 * - `silent`: the peer does not answer. Messages wait, and a new handshake runs beside the old session.
 * - `closed`: `close` has been called.
 */
export type ChannelStatus = 'idle' | 'connecting' | 'alive' | 'silent' | 'closed';

/** A session is in use from now on. Closing it makes the channel connect again. */
export interface ChannelConnectedEvent {
  readonly type: 'connected';
  /** The new session, with its `peer` and what was `negotiated`. */
  readonly session: Session;
}

/** The channel's session has ended. This event comes in place of the session's `closed` event. */
export interface ChannelDisconnectedEvent {
  readonly type: 'disconnected';
  /** The session's reason. It is `replaced` if the session fell silent and a new handshake finished first. */
  readonly reason: ClosedEvent['reason'];
  /** The cause, unless the session was closed on purpose. */
  readonly error: DtlsError | undefined;
}

/**
 * An attempt to connect has failed, and the channel will try again. This event also follows `disconnected` if the server
 * has ended a new session with an alert before it answered anything, which is how 1.3 refuses a client's certificate.
 */
export interface ChannelFailedEvent {
  readonly type: 'failed';
  /** The cause, such as a wrong key or a handshake that timed out. */
  readonly error: DtlsError;
  /** The milliseconds until the next attempt. */
  readonly retryIn: number;
}

/**
 * The channel has given up one or more messages. Drops that happen while nobody subscribes to its events are summed up
 * for the next subscriber.
 */
export interface ChannelDroppedEvent {
  readonly type: 'dropped';
  /**
   * - `overflow`: the queue was full, and the oldest waiting message has made room for a newer one.
   * - `refused`: the session's `send` threw `error`, such as `message_too_large`.
   * - `closed`: the message still waited when the channel was closed.
   * - `forgotten`: the messages were sent and may have arrived, but there was no room to keep them for `resend`.
   * - `unread`: the messages came from the peer while only `sendTo`, `whenClosed` or `flush` kept the channel
   *   connected.
   */
  readonly reason: 'overflow' | 'refused' | 'closed' | 'forgotten' | 'unread';
  /** How many messages this event stands for. */
  readonly count: number;
  /**
   * The message as it was given to `send`. It is missing for `forgotten` and `unread`, and in a sum of earlier drops.
   */
  readonly data?: Uint8Array | string;
  /** For `refused`, what the session's `send` threw. */
  readonly error?: DtlsError;
}

/**
 * What a {@link Channel} emits: the events of its sessions, and its own. Here `closed` is the end of the channel
 * itself, and comes only after its `close`. Later releases may add types.
 */
export type ChannelEvent =
  SessionEvent | ChannelConnectedEvent | ChannelDisconnectedEvent | ChannelFailedEvent | ChannelDroppedEvent;

/**
 * A client's sessions, one after another, as one stream of events. {@link reconnecting} makes one. {@link messages},
 * {@link liveness}, {@link sendTo} and {@link request} work on it as on a session.
 *
 * It is shared. It stays connected while something subscribes to it, to `sendTo(channel)`, to `whenClosed` or to
 * `flush()`, and disconnects when the last of them has left. It never errors, and completes only after `close`. Later
 * releases may add members, so do not implement it yourself.
 */
export interface Channel extends Observable<ChannelEvent> {
  /** Emits the status at once and at each change, and completes after `closed`. It does not make the channel connect. */
  readonly status: Observable<ChannelStatus>;
  /** `true` until `close`, with or without a session. */
  readonly isOpen: boolean;
  /** Emits only the `closed` event, after `close`. A subscription to it keeps the channel connected. */
  readonly whenClosed: Observable<ClosedEvent>;
  /**
   * Emits as soon as a message would leave at once, and completes. It paces `sendTo(channel, iterable)`. On a closed
   * channel it only completes.
   */
  readonly writable: Observable<void>;

  /**
   * Sends one message, or queues a copy of it while the peer is away or silent. A message that cannot be sent becomes a
   * `dropped` event. Throws `session_closed` after `close`.
   */
  send(data: Uint8Array | string, options?: SendOptions): void;

  /**
   * Waits for the queue to empty. Subscribe to it before you leave, so that no message is left behind.
   *
   * It keeps the channel connected until all messages have left. With `resend` and a peer that has heartbeats, it also
   * waits for the peer to prove that it outlived them. Then it emits and completes. It errors with `session_closed` if
   * the channel is closed first.
   */
  flush(): Observable<void>;

  /** Closes the session, reports what still waits as `dropped`, and ends the channel for good. */
  close(): void;
}
