import type { Address } from '../base/address.js';
import type { DropReason } from '../base/drop.js';
import type { DtlsError } from '../base/errors.js';
import type { Negotiated } from '../messages/negotiated.js';
import type { PeerIdentity } from '../identity/identity.js';
import type { ReceiveInfo } from '../base/sctp.js';
import type { Warning } from '../base/warning.js';

/**
 * A message from the peer, which is the application data of one record. Over TLS, its boundaries mean
 * nothing.
 */
export interface SessionMessageEvent {
  readonly type: 'message';
  /** The decrypted bytes. */
  readonly data: Uint8Array;
  /** On SCTP, how the message travelled, such as on which stream. */
  readonly info?: ReceiveInfo;
}

/** What a heartbeat has shown about the peer. `docs/reference/sessions.md` has the timeline. */
export type LivenessEvent =
  /** The peer answered a request, `rtt` milliseconds after the request was first sent. */
  | { readonly type: 'liveness'; readonly state: 'alive'; readonly rtt: number }
  /** The peer has not answered, so the request is repeated. `attempt` counts the repeats from 1. */
  | { readonly type: 'liveness'; readonly state: 'silent'; readonly attempt: number }
  /** The deadline has passed with no answer and no other record from the peer. `closed` follows. */
  | { readonly type: 'liveness'; readonly state: 'dead' };

/** A result of {@link ClientOptions.pathMtu}, for the direction from this side to the peer. */
export type MtuEvent =
  /**
   * A datagram with `size` bytes of UDP payload has reached the peer, and {@link Session.maxMessageSize} is
   * now `maxMessageSize`.
   *
   * - `found`: one byte more does not pass, or would not fit in a record. A record holds 16,384 bytes, or the
   *   peer's lower limit.
   * - `reduced`: the size that was found before no longer passes. The search goes on from this smaller size.
   */
  | {
      readonly type: 'mtu';
      readonly state: 'found' | 'reduced';
      readonly size: number;
      readonly maxMessageSize: number;
    }
  /** Discovery is not possible, and `reason` says why. The `mtu` option stays in force. */
  | { readonly type: 'mtu'; readonly state: 'unavailable'; readonly reason: string };

/**
 * A server's session with a Connection ID now sends to another address. It is emitted when the client moves,
 * and again if the new address is never proven and the session moves back.
 */
export interface MigratedEvent {
  readonly type: 'migrated';
  /** The address that the session sent to until now. */
  readonly from: Address;
  /** The address that it sends to from now on. */
  readonly to: Address;
}

/** This side's keys have changed, by a renegotiation in version 1.2 or a KeyUpdate in 1.3. */
export interface RenegotiatedEvent {
  readonly type: 'renegotiated';
  /** The new value of {@link Session.negotiated}. */
  readonly negotiated: Negotiated;
  /** The peer's identity. It is the same as before, unless an anonymous client has now proved an identity. */
  readonly identity: PeerIdentity;
}

/** A session's last event. Later releases may add reasons that come with an `error`. */
export type ClosedEvent =
  /** A clean close: by this side (`local`), or by the peer's close_notify (`peer`). */
  | { readonly type: 'closed'; readonly reason: 'local' | 'peer'; readonly error?: undefined }
  /**
   * Any other end. `error` has the details, and `reason` is one of these:
   *
   * - `dead`: the peer answered no heartbeat.
   * - `inactive`: the peer sent nothing for `inactivityTimeout`.
   * - `replaced`: a new handshake from the same address succeeded (RFC 6347 §4.2.8).
   * - `handed_over`: the session goes on in another server.
   * - `asleep`: the session is in the store of the `sleep` option, and will wake as another `Session` object.
   * - `error`: any other cause, such as a fatal alert or a call of `abort`.
   */
  | {
      readonly type: 'closed';
      readonly reason: 'dead' | 'inactive' | 'replaced' | 'handed_over' | 'asleep' | 'error';
      readonly error: DtlsError;
    };

/** What a {@link Session} emits, told apart by `type`. Later releases may add types. */
export type SessionEvent =
  SessionMessageEvent | LivenessEvent | MtuEvent | MigratedEvent | RenegotiatedEvent | ClosedEvent;

/**
 * What {@link ClientOptions.diagnostics} is told: the things that happen outside any session's stream. Later
 * releases may add types.
 */
export type Diagnostic =
  /** Input from `address` was discarded. A stranger can cause this at will. */
  | { readonly type: 'dropped'; readonly reason: DropReason; readonly address: Address }
  /** A handshake with `address` failed. A stranger can cause this at will. */
  | { readonly type: 'handshake_failed'; readonly error: DtlsError; readonly address: Address }
  /** The link had trouble that it survives, such as an ICMP error. */
  | { readonly type: 'link_fault'; readonly error: Error }
  /** A store for resumption, hand-over or sleep failed, or holds a value that cannot be read. */
  | { readonly type: 'store_fault'; readonly error: DtlsError }
  /** The options work, but perhaps not as they were meant. */
  | Warning
  /**
   * A link has come up on which an option that you gave has no effect. That is no error, since one server may
   * have links of several kinds. Each option is named once.
   *
   * - A reliable link has no use for `mtu` and `limits.replayWindow`.
   * - A link that is a connection, such as an SCTP association, has no use for `connectionId`, `cookies`,
   *   `handover`, `sleep`, `limits.helloFragments` and `limits.forgeriesPerKey`.
   * - A server's WebSocket has no use for `handover` and `sleep`.
   */
  | { readonly type: 'option_unused'; readonly option: string };
