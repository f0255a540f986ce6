import type { Address } from '../lib/address.js';
import type { DropReason } from '../lib/drop.js';
import type { DtlsError } from '../lib/errors.js';
import type { Content } from '../lib/record/record.js';

/** One record of application data. */
export interface MessageEvent {
  readonly type: 'message';
  readonly data: Uint8Array;
}

export type LivenessEvent =
  /** A heartbeat was answered, `rtt` milliseconds after it was first sent. */
  | { readonly type: 'liveness'; readonly state: 'alive'; readonly rtt: number }
  /** It was not, and goes out again for the `attempt`th time. */
  | { readonly type: 'liveness'; readonly state: 'silent'; readonly attempt: number }
  /** It never was, and nothing else came either. `closed` follows. */
  | { readonly type: 'liveness'; readonly state: 'dead' };

/** A session's last event. */
export type ClosedEvent =
  /** We closed it, or the peer sent close_notify. */
  | { readonly type: 'closed'; readonly reason: 'local' | 'peer'; readonly error?: undefined }
  /** `replaced`: a new handshake from the same address succeeded (RFC 6347 §4.2.8). */
  | {
      readonly type: 'closed';
      readonly reason: 'dead' | 'inactive' | 'replaced' | 'error';
      readonly error: DtlsError;
    };

/** Later releases may add types. */
export type SessionEvent = MessageEvent | LivenessEvent | ClosedEvent;

/** What happens outside any session's stream. Later releases may add types. */
export type Diagnostic =
  | { readonly type: 'dropped'; readonly reason: DropReason; readonly address: Address }
  | { readonly type: 'handshake_failed'; readonly error: DtlsError; readonly address: Address }
  | { readonly type: 'link_fault'; readonly error: Error };

/** A stage's request to send a record under the session's current keys. */
export interface Send {
  readonly type: 'send';
  readonly content: Content;
}
