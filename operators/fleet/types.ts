import type { Observable, ObservableInput, SchedulerLike } from 'rxjs';
import type { DtlsError } from '../../lib/base/errors.js';
import type { SendOptions } from '../../lib/base/sctp.js';
import type { ClosedEvent, SessionEvent } from '../../lib/session/events.js';
import type { Peer, Session } from '../types/session.js';

/** What a fleet needs to know of a server's PSKs. `watchPskFile` gives one. */
export interface FleetKeys {
  /** Emits each identity whose key no longer holds. If it errors, so does the fleet. */
  readonly revoked: Observable<string>;
  /** Whether a session that has just begun looked its key up before that key was revoked. */
  isRevoked?(session: Session): boolean;
}

export interface FleetOptions {
  /** Ends the session of each PSK that is removed or changed. */
  readonly keys?: FleetKeys | undefined;
  /** Lets in peers that have proven no key, each under the name `anonymous@HOST:PORT`. Default: `false`. */
  readonly anonymous?: boolean | undefined;
  /** How long a message waits for a device that is away, in milliseconds. Default: 5 minutes. */
  readonly expiry?: number | undefined;
  /** How much may wait: `messages` for one device (default: 100), and `bytes` for all together (default: 64 MiB). */
  readonly queue?:
    { readonly messages?: number | undefined; readonly bytes?: number | undefined } | undefined;
  /** For a server with `sleep` that has been piped further: `(name) => wake(server, name)`, with the server before that. */
  readonly wake?: ((name: string) => ObservableInput<Session>) | undefined;
  readonly scheduler?: SchedulerLike | undefined;
}

/** The device has this session from now on. One that has woken has `isImported` set. */
export interface DeviceConnectedEvent {
  readonly type: 'connected';
  readonly session: Session;
}

/** That session has ended. With the reason `replaced`, `asleep` or `handed_over`, the device itself is not gone. */
export interface DeviceDisconnectedEvent {
  readonly type: 'disconnected';
  readonly reason: ClosedEvent['reason'];
  readonly error: DtlsError | undefined;
}

/** A session was closed as soon as it came. The device's session, if it has one, goes on. */
export interface DeviceRefusedEvent {
  readonly type: 'refused';
  readonly peer: Peer;
  readonly error: DtlsError;
}

/** A message for the device has not been sent, and will not be. */
export interface DeviceDroppedEvent {
  readonly type: 'dropped';
  /**
   * - `expired`: the device was not back within `expiry`.
   * - `overflow`: the device is away, and there is no room for this message to wait in.
   * - `refused`: the session's `send` threw `error`, as for a message that is too large.
   * - `closed`: it still waited when the fleet ended.
   */
  readonly reason: 'expired' | 'overflow' | 'refused' | 'closed';
  readonly data: Uint8Array | string;
  readonly error: DtlsError;
}

/** An attempt to wake the device has failed, or `disconnect` has given up. After `store_failed`, another attempt follows. */
export interface DeviceWakeFailedEvent {
  readonly type: 'wake_failed';
  readonly error: DtlsError;
}

/** For each name, `connected` and `disconnected` take turns. The peer chose its name, so escape it. Later releases may add types. */
export type FleetEvent = { readonly name: string } & (
  | Exclude<SessionEvent, ClosedEvent>
  | DeviceConnectedEvent
  | DeviceDisconnectedEvent
  | DeviceRefusedEvent
  | DeviceDroppedEvent
  | DeviceWakeFailedEvent
);

/** `away`: it has no session here. It may be asleep. */
export type DeviceStatus = 'alive' | 'silent' | 'away';

/**
 * The events of one name, over all its sessions. A subscriber counts as one of the fleet, and completes or errors
 * with that. The members that are Observables do not keep the fleet running, and never error.
 * Later releases may add members, so do not implement it yourself.
 */
export interface Device extends Observable<FleetEvent> {
  readonly name: string;
  readonly session: Session | undefined;
  /** Emits the status at once and at each change, and completes with the fleet. */
  readonly status: Observable<DeviceStatus>;
  /** `true` until the fleet has completed, with or without a session. */
  readonly isOpen: boolean;
  /** Emits when the fleet completes. */
  readonly whenClosed: Observable<ClosedEvent>;
  /** Wakes the device if it sleeps. Emits as soon as a message would leave at once, and completes. */
  readonly writable: Observable<void>;

  /** The fleet's `send` for this name. */
  send(data: Uint8Array | string, options?: SendOptions): void;
}

/**
 * A server's sessions by the names of their peers. It is shared: it subscribes to the server for its first subscriber,
 * and closes every session when the last has left. Later releases may add members, so do not implement it yourself.
 */
export interface Fleet extends Observable<FleetEvent> {
  /** The devices that are connected now. */
  readonly sessions: ReadonlyMap<string, Session>;

  /** A handle for any name, connected or not. The fleet keeps nothing for it until it is used. */
  get(name: string): Device;

  /**
   * Sends one message. For a device that is away it queues a copy, and wakes the device if it sleeps. A message that
   * cannot be sent becomes a `dropped` event. Throws `session_closed` once the fleet has completed, and
   * `send_queue_full` in place of an event that nobody is subscribed to.
   */
  send(name: string, data: Uint8Array | string, options?: SendOptions): void;

  /** Closes the device's session. One that sleeps is woken, gets what waits for it, and is closed. It may connect again. */
  disconnect(name: string): void;

  /** Unsubscribes from the server, reports each session's end and what still waits, and completes for good. */
  close(): void;
}
