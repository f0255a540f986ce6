import type { Observable, SchedulerLike } from 'rxjs';
import type { DtlsError } from '../../lib/base/errors.js';
import type { SendOptions } from '../../lib/base/sctp.js';
import type { ClosedEvent, SessionEvent } from '../../lib/session/events.js';
import type { Session } from '../types/session.js';

export interface ReconnectingOptions {
  /**
   * Sends again what was sent since the peer last proved to be alive. Nothing is then lost to a crash, some messages
   * come twice, and UDP may still lose one. Default: `false`.
   */
  readonly resend?: boolean | undefined;
  /** How long messages may go into silence before a heartbeat follows them. Default: 2,000. */
  readonly probeAfter?: number | undefined;
  /** How long that heartbeat may go unanswered before a new handshake starts. Default: 2,000, or 10,000 on a reliable link. */
  readonly probeTimeout?: number | undefined;
  /** For a peer without heartbeats: how soon after a message of ours one of its own is expected. Default: `Infinity`. */
  readonly answerWithin?: number | undefined;
  /** The wait between attempts doubles from `initial` (1,000) to `max` (30,000). `jitter` (`true`) takes up to half off. */
  readonly backoff?:
    | {
        readonly initial?: number | undefined;
        readonly max?: number | undefined;
        readonly jitter?: boolean | undefined;
      }
    | undefined;
  /** The bounds of all that waits or is kept for `resend`. Default: 10,000 `messages` and 1 MiB of `bytes`. */
  readonly queue?:
    { readonly messages?: number | undefined; readonly bytes?: number | undefined } | undefined;
  readonly scheduler?: SchedulerLike | undefined;
}

/** `idle`: nothing is subscribed. `silent`: the session does not answer, and a new handshake races it. */
export type ChannelStatus = 'idle' | 'connecting' | 'alive' | 'silent' | 'closed';

/** A session is in use from now on. Closing it makes the channel connect again. */
export interface ChannelConnectedEvent {
  readonly type: 'connected';
  readonly session: Session;
}

/** That session has ended. The `reason` is `replaced` if it fell silent and lost the race with a new one. */
export interface ChannelDisconnectedEvent {
  readonly type: 'disconnected';
  readonly reason: ClosedEvent['reason'];
  readonly error: DtlsError | undefined;
}

/** An attempt to connect has failed. The next begins in `retryIn` milliseconds. */
export interface ChannelFailedEvent {
  readonly type: 'failed';
  readonly error: DtlsError;
  readonly retryIn: number;
}

export interface ChannelDroppedEvent {
  readonly type: 'dropped';
  /**
   * - `overflow`: the oldest message that waited has made room for a newer one.
   * - `refused`: the session's `send` threw `error`, as for a message that is too large.
   * - `closed`: it still waited when the channel was closed.
   * - `forgotten`: they were sent and may have arrived, but there was no room to keep them for `resend`.
   * - `unread`: they came from the peer while the channel's events had no subscriber.
   */
  readonly reason: 'overflow' | 'refused' | 'closed' | 'forgotten' | 'unread';
  readonly count: number;
  /** The message as it was given to `send`. An event that sums up several, or earlier ones, has none. */
  readonly data?: Uint8Array | string;
  readonly error?: DtlsError;
}

/** `closed` is the end of the channel itself, and comes only from its `close`. Later releases may add types. */
export type ChannelEvent =
  SessionEvent | ChannelConnectedEvent | ChannelDisconnectedEvent | ChannelFailedEvent | ChannelDroppedEvent;

/**
 * A client's sessions, one after another, as one stream of events. It is shared: it connects for its first subscriber,
 * and disconnects when the last has left. It never errors, and completes only after `close`. Later releases may add
 * members, so do not implement it yourself.
 */
export interface Channel extends Observable<ChannelEvent> {
  /** Emits the status at once and at each change, and completes after `closed`. It does not make the channel connect. */
  readonly status: Observable<ChannelStatus>;
  /** `true` until `close`, with or without a session. */
  readonly isOpen: boolean;
  /** Emits the `closed` event alone. It keeps the channel connected as a subscriber does, and through it so does `sendTo`. */
  readonly whenClosed: Observable<ClosedEvent>;
  /** Emits as soon as a message would leave at once, and completes. On a closed channel it only completes. */
  readonly writable: Observable<void>;

  /**
   * Sends one message, or queues a copy until a session answers. One that cannot be sent becomes a `dropped` event.
   * Throws `session_closed` after `close`.
   */
  send(data: Uint8Array | string, options?: SendOptions): void;

  /**
   * On subscription, keeps the channel connected until all messages have left and, with `resend`, a peer that has
   * heartbeats has proved to be alive after them. Then it emits and completes. Errors with `session_closed` if the
   * channel is closed first.
   */
  flush(): Observable<void>;

  /** Closes the session, reports what still waits as `dropped`, and ends the channel for good. */
  close(): void;
}
