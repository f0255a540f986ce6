import type { Address } from '../base/address.js';
import type { DropReason } from '../base/drop.js';
import type { DtlsError } from '../base/errors.js';
import type { Negotiated } from '../messages/negotiated.js';
import type { PeerIdentity } from '../identity/identity.js';
import type { ReceiveInfo } from '../base/sctp.js';
import type { Warning } from '../base/warning.js';

/** One record of application data. On TLS, its boundaries mean nothing. */
export interface SessionMessageEvent {
  readonly type: 'message';
  readonly data: Uint8Array;
  /** On SCTP, how it travelled. */
  readonly info?: ReceiveInfo;
}

export type LivenessEvent =
  /** A heartbeat was answered, `rtt` milliseconds after it was first sent. */
  | { readonly type: 'liveness'; readonly state: 'alive'; readonly rtt: number }
  /** It was not, and goes out again for the `attempt`th time. */
  | { readonly type: 'liveness'; readonly state: 'silent'; readonly attempt: number }
  /** It never was, and nothing else came either. `closed` follows. */
  | { readonly type: 'liveness'; readonly state: 'dead' };

/** From path MTU discovery, for datagrams from us to the peer. A `size` is UDP payload, and has been proven. */
export type MtuEvent =
  /** `found`: one byte more does not pass, or does not fit a record. `reduced`: the path shrank, and the search goes on. */
  | {
      readonly type: 'mtu';
      readonly state: 'found' | 'reduced';
      readonly size: number;
      readonly maxMessageSize: number;
    }
  | { readonly type: 'mtu'; readonly state: 'unavailable'; readonly reason: string };

/** A session with a Connection ID sends to another address from now on. */
export interface MigratedEvent {
  readonly type: 'migrated';
  readonly from: Address;
  readonly to: Address;
}

/** The keys have changed. The identity is the same, unless the peer was anonymous. */
export interface RenegotiatedEvent {
  readonly type: 'renegotiated';
  readonly negotiated: Negotiated;
  readonly identity: PeerIdentity;
}

/** A session's last event. Later releases may add reasons that come with an `error`. */
export type ClosedEvent =
  /** We closed it, or the peer sent close_notify. */
  | { readonly type: 'closed'; readonly reason: 'local' | 'peer'; readonly error?: undefined }
  /** `replaced`: a new handshake from the same address succeeded (RFC 6347 §4.2.8). `handed_over`: it goes on in another server. `asleep`: it is in the store of `sleep`, and wakes as another `Session`. */
  | {
      readonly type: 'closed';
      readonly reason: 'dead' | 'inactive' | 'replaced' | 'handed_over' | 'asleep' | 'error';
      readonly error: DtlsError;
    };

/** Later releases may add types. */
export type SessionEvent =
  SessionMessageEvent | LivenessEvent | MtuEvent | MigratedEvent | RenegotiatedEvent | ClosedEvent;

/** What happens outside any session's stream. Later releases may add types. */
export type Diagnostic =
  | { readonly type: 'dropped'; readonly reason: DropReason; readonly address: Address }
  | { readonly type: 'handshake_failed'; readonly error: DtlsError; readonly address: Address }
  | { readonly type: 'link_fault'; readonly error: Error }
  | { readonly type: 'store_fault'; readonly error: DtlsError }
  /** Told once, when the options are read. With no observer, it is a warning of the process or of the console. */
  | Warning
  /** A link has come up on which this option has no effect, such as `mtu` on SCTP. Each is named once. */
  | { readonly type: 'option_unused'; readonly option: string };
