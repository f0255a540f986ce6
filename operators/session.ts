import type { Observable } from 'rxjs';
import type { Address } from '../lib/address.js';
import type { Negotiated } from '../lib/handshake/machine.js';
import type { PeerIdentity } from '../lib/identity/identity.js';
import type { SrtpKeys } from '../lib/srtp.js';
import type { ClosedEvent, SessionEvent } from './events.js';

export interface Peer {
  readonly address: Address;
  readonly identity: PeerIdentity;
}

export interface RenegotiateOptions {
  /** Our heartbeat mode from then on. */
  readonly heartbeat?: { readonly answer?: boolean | undefined } | undefined;
}

/**
 * An established session. As an Observable it is hot and shared: it emits its events, then `closed`, and
 * completes. It never errors. Messages that come while it has no subscriber wait for the next one, up to
 * `limits.unreadBytes`. Unsubscribing from it does not close it.
 */
export interface Session extends Observable<SessionEvent> {
  readonly peer: Peer;
  readonly negotiated: Negotiated;
  /** The largest message that fits in one datagram now. Larger ones are left to IP fragmentation. */
  readonly maxMessageSize: number;
  readonly isOpen: boolean;
  /** Emits the `closed` event alone, to late subscribers too, and takes no waiting message. */
  readonly closed: Observable<ClosedEvent>;
  /** How long the peer may be quiet before it is probed: 1 s or more, or `Infinity`. It can be set at any time. */
  idle: number;

  /**
   * Sends one message as one record, text as UTF-8. It may be lost or overtaken. Throws `message_too_large`
   * above `negotiated.maxRecordSize.send`, and `session_closed`.
   */
  send(data: Uint8Array | string): void;

  /**
   * On subscription, sends a heartbeat or joins the one in flight. Emits the round-trip time and completes.
   * Errors with `heartbeat_unavailable`, with `timeout`, or with the cause if the session ends first.
   */
  ping(): Observable<number>;

  /**
   * On subscription, shakes hands again for fresh keys, or joins the renegotiation under way. Emits what
   * was agreed and completes. If the peer declines (`renegotiation_refused`) or ignores it (`timeout`), it
   * errors and the session goes on. Messages that are sent meanwhile wait for the new keys.
   */
  renegotiate(options?: RenegotiateOptions): Observable<Negotiated>;

  /** Sends close_notify and closes at once. It does nothing on a closed session. */
  close(): void;

  /**
   * RFC 5705, with the arguments in the order of `node:tls`. No context differs from an empty one. Throws
   * `exporter_unavailable` if the peer lacks the extended master secret.
   */
  exportKeyingMaterial(length: number, label: string, context?: Uint8Array): Uint8Array;

  /** RFC 5764 §4.2. Throws `exporter_unavailable` if no profile was agreed, and as the exporter does. */
  exportSrtpKeys(): SrtpKeys;
}
