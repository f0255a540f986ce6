import type { Observable, ObservableInput, SchedulerLike } from 'rxjs';
import type { DtlsError } from '../../lib/base/errors.js';
import type { SendOptions } from '../../lib/base/sctp.js';
import type { ClosedEvent, SessionEvent } from '../../lib/session/events.js';
import type { Peer, Session } from '../types/session.js';

/**
 * What a fleet needs to know of a server's pre-shared keys. `watchPskFile` of `rxjs-dtls/file` gives such an object.
 */
export interface FleetKeys {
  /** Emits each identity whose key has been removed or changed. If it errors, so does the fleet. */
  readonly revoked: Observable<string>;
  /** Says whether a new session looked its key up before that key was revoked. The fleet refuses such a session. */
  isRevoked?(session: Session): boolean;
}

/** The options of {@link fleet}. */
export interface FleetOptions {
  /**
   * Ends the session of each pre-shared key that is removed or changed, with the error `unknown_psk_identity`. Without
   * this option, a session outlives its key.
   */
  readonly keys?: FleetKeys | undefined;
  /**
   * Lets in peers that have proven no key, each under the name `anonymous@HOST:PORT`. Default: `false`, which refuses
   * them.
   */
  readonly anonymous?: boolean | undefined;
  /** How long a message waits for a device that is away, in milliseconds. Default: 5 minutes. */
  readonly expiry?: number | undefined;
  /**
   * The bounds of what waits for devices that are away. When the queue is full, the older messages stay and the new
   * message is dropped. Unsubscribing from the fleet leaves the queue for the next subscriber.
   */
  readonly queue?:
    | {
        /** How many messages may wait for one device. Default: 100. */
        readonly messages?: number | undefined;
        /**
         * How much may wait for all devices together. A message counts as its length plus 512 bytes. Default: 64 MiB.
         */
        readonly bytes?: number | undefined;
      }
    | undefined;
  /**
   * How to wake a device whose session sleeps. Default: `wake(server, name)`, with the server that `fleet` was given.
   *
   * The default needs the very Observable that `dtlsServer` has returned, so set this option if you pipe the server
   * further. Otherwise a message for a sleeping device waits until the device speaks or the message expires. The error
   * of its expiry then names this cause.
   *
   * @example
   * fleet(server.pipe(tap(console.log)), { wake: (name) => wake(server, name) });
   */
  readonly wake?: ((name: string) => ObservableInput<Session>) | undefined;
  /** The source of time. Default: `asyncScheduler`. */
  readonly scheduler?: SchedulerLike | undefined;
}

/** The device has a session from now on. */
export interface DeviceConnectedEvent {
  readonly type: 'connected';
  /** The session. Its `isImported` is `true` if it has woken or was handed over. */
  readonly session: Session;
}

/** The device's session has ended. */
export interface DeviceDisconnectedEvent {
  readonly type: 'disconnected';
  /** The session's reason. After `replaced`, `asleep` or `handed_over`, the device itself is not gone. */
  readonly reason: ClosedEvent['reason'];
  /** The cause, if the session ended with an error. */
  readonly error: DtlsError | undefined;
}

/** A new session was closed as soon as it came. If the device has an earlier session, that session goes on. */
export interface DeviceRefusedEvent {
  readonly type: 'refused';
  /** The peer of the refused session. */
  readonly peer: Peer;
  /**
   * The cause, by its `code`:
   *
   * - `peer_rejected`: the peer is anonymous.
   * - `unknown_psk_identity`: its key was revoked during the handshake.
   * - `session_replaced`: the session was woken or handed over, but the device has an open session from a handshake
   *   here.
   * - `hook_failed`: `keys.isRevoked` threw.
   */
  readonly error: DtlsError;
}

/** A message for the device has not been sent, and will not be. */
export interface DeviceDroppedEvent {
  readonly type: 'dropped';
  /**
   * - `expired`: the device was not back within `expiry`. The error is `timeout`.
   * - `overflow`: the device is away, and the queue is full. The error is `send_queue_full`.
   * - `refused`: the session's `send` threw the error, such as `message_too_large`.
   * - `closed`: the fleet completed or errored while the message waited. The error is `session_closed`.
   *
   * `overflow` and `refused` are emitted during the call of `send`. A handler that sends such a message again at once
   * therefore never returns.
   */
  readonly reason: 'expired' | 'overflow' | 'refused' | 'closed';
  /** The message as it was given to `send`. */
  readonly data: Uint8Array | string;
  /** The cause, in words. */
  readonly error: DtlsError;
}

/** An attempt to wake the device has failed, or `disconnect` could not wake it in time. */
export interface DeviceWakeFailedEvent {
  readonly type: 'wake_failed';
  /** The cause. After `store_failed`, another attempt follows. */
  readonly error: DtlsError;
}

/**
 * What a {@link Fleet} emits, each event with its device's `name`. A session's `message`, `liveness`, `mtu`, `migrated`
 * and `renegotiated` events pass through, and the fleet adds its own. For each name, `connected` and `disconnected`
 * take turns. The peer chose its name, so escape it before you show it. Later releases may add types.
 */
export type FleetEvent = { readonly name: string } & (
  | Exclude<SessionEvent, ClosedEvent>
  | DeviceConnectedEvent
  | DeviceDisconnectedEvent
  | DeviceRefusedEvent
  | DeviceDroppedEvent
  | DeviceWakeFailedEvent
);

/**
 * The status of a device's session, or `away` while the device has no session here. A device that sleeps is `away` too.
 */
export type DeviceStatus = 'alive' | 'silent' | 'away';

/**
 * The events of one name, over all its sessions. {@link messages}, {@link liveness}, {@link sendTo} and {@link request}
 * work on it as on a session, even while the device is away.
 *
 * A subscriber of a device keeps the fleet running, and completes or errors with the fleet. The members that are
 * Observables do not keep the fleet running, and never error. Later releases may add members, so do not implement it
 * yourself.
 *
 * @example
 * const pump = devices.get('pump');
 * pump.status.subscribe(console.log);
 * request(pump, 'level?', { timeout: 10_000, retries: 2 }).subscribe({ next: console.log, error: console.warn });
 */
export interface Device extends Observable<FleetEvent> {
  /** The name that was given to {@link Fleet.get}. */
  readonly name: string;
  /** The current session, or `undefined` while the device is away. */
  readonly session: Session | undefined;
  /** Emits the status at once and at each change, and completes with the fleet. */
  readonly status: Observable<DeviceStatus>;
  /** `true` until the fleet has completed, with or without a session. */
  readonly isOpen: boolean;
  /** Emits when the fleet completes. */
  readonly whenClosed: Observable<ClosedEvent>;
  /** Wakes the device if it sleeps. Emits as soon as a message would leave at once, and completes. */
  readonly writable: Observable<void>;

  /** Calls {@link Fleet.send} with this name. */
  send(data: Uint8Array | string, options?: SendOptions): void;
}

/**
 * A server's sessions by the names of their peers. {@link fleet} makes one.
 *
 * It is shared: it subscribes to the server for its first subscriber, and closes every session when the last has left.
 * It errors with the server, and no peer can end it. It completes after `close`, or once the server has completed and
 * no session is left. Later releases may add members, so do not implement it yourself.
 */
export interface Fleet extends Observable<FleetEvent> {
  /** The session of each device that is connected now, by name. */
  readonly sessions: ReadonlyMap<string, Session>;

  /** Gives a handle for any name, connected or not. The fleet keeps nothing for the name until the handle is used. */
  get(name: string): Device;

  /**
   * Sends one message. For a device that is away it queues a copy, and wakes the device if it sleeps. A message that
   * cannot be sent becomes a `dropped` event.
   *
   * A message that is not dropped has been sent once, in order. UDP may still lose it, and so may a device that has
   * lost power and is not yet known to be dead. Where that matters, have the device answer, and use {@link request}.
   *
   * Throws `session_closed` once the fleet has completed. If the queue is full while the fleet has no subscriber, it
   * throws `send_queue_full`, because nobody would see the event.
   */
  send(name: string, data: Uint8Array | string, options?: SendOptions): void;

  /**
   * Closes the device's session. A device that sleeps is woken first, and gets the messages that wait for it. The
   * device may connect again.
   */
  disconnect(name: string): void;

  /**
   * Ends the fleet for good. It unsubscribes from the server, reports each session's end and each message that still
   * waits, and completes.
   */
  close(): void;
}
