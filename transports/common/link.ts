import type { Observable } from 'rxjs';
import type { Address } from '../../lib/base/address.js';
import type { ReceiveInfo, SctpNotification, SendOptions, StreamCounts } from '../../lib/base/sctp.js';

/** One message, or on a byte stream one piece of it, cut anywhere. */
export interface Datagram {
  /** The link must not change these bytes later. */
  readonly data: Uint8Array;
  /** Give this very object to `send`, and a listener on a wildcard address can answer from the one that was dialled. */
  readonly from: Address;
  /** On SCTP, how it travelled. */
  readonly info?: ReceiveInfo | undefined;
}

/**
 * What a link guarantees. A guarantee switches off the stages that would otherwise provide it.
 * Later releases add only optional members.
 */
export interface LinkTraits {
  /** Nothing is lost or repeated, at any size: no retransmission, replay check or fragmentation to an MTU. */
  readonly reliable: boolean;
  /** Whether what is sent arrives with its boundaries. DTLS needs `messages`, and TLS a reliable `stream`. */
  readonly framing: 'messages' | 'stream';
}

/**
 * Back-pressure, in both directions. The link takes all that it is sent, and the session keeps that bounded.
 * Later releases add only optional members.
 */
export interface Flow {
  /** The bytes that were sent and still wait in the link. */
  readonly queued: number;
  /** Emits each time that `queued` has fallen to 0. */
  readonly emptied: Observable<void>;
  /** Emits no datagram, and no end, until `resume`, which makes the peer wait. */
  pause(): void;
  resume(): void;
  /** Nothing that was sent is worth a long wait, so the link should linger only briefly when it closes. */
  readonly hurry?: (() => void) | undefined;
}

/** What RFC 6083 needs of an SCTP association. All but `addKey` take effect in order with what is sent. */
export interface SctpControl {
  readonly streams: StreamCounts;
  /** Completes when the association is gone. */
  readonly notifications: Observable<SctpNotification>;
  /** What is sent from now on waits until the peer has acknowledged, or we have abandoned, all before it. */
  drain(): void;
  /** Accepts chunks that are authenticated with this key, at once (RFC 4895). Key 0 is empty, and there from the start. */
  addKey(id: number, key: Uint8Array): void;
  /** Authenticates what is sent from now on with this key. */
  useKey(id: number): void;
  retireKey(id: number): void;
}

/**
 * An open socket, or something like one. A transport is a cold `Observable<Link>`.
 *
 * A byte stream, or a link with `flow`, is a connection: it has a `remote` and carries one session. A listener
 * emits one for each peer. It reads nothing until `datagrams` has a subscriber, and closes when that leaves,
 * after delivering what was sent.
 *
 * Later releases add only optional members.
 */
export interface Link {
  /** Completes or errors when the link is gone, which ends its sessions. */
  readonly datagrams: Observable<Datagram>;
  /**
   * Best effort, unless the link is reliable. It may deliver synchronously. `data` may be a view of a buffer that
   * holds other datagrams, and never changes. Without `options`, SCTP uses stream 0, ordered and fully reliable.
   */
  send(data: Uint8Array, to: Address, options?: SendOptions): void;
  /**
   * For path MTU discovery. Returns a `send` whose datagrams are never fragmented: one that is too large is
   * lost, and is no fault. Throws, with the reason, where that cannot be promised.
   */
  readonly unfragmented?: (() => (data: Uint8Array, to: Address) => void) | undefined;
  readonly local: Address;
  /** The far end, on a link that was dialled or accepted. A client needs it, and takes datagrams from no one else. */
  readonly remote?: Address | undefined;
  /** The name that was dialled, which is the client's default `servername`. Default: `remote.host`. */
  readonly hostname?: string | undefined;
  readonly traits: LinkTraits;
  /** The default of `retransmission.jitter`: many devices may start at once on such a link. Default: `false`. */
  readonly jitter?: boolean | undefined;
  /** Emits when the link has next had its turn to read. With it, a server begins only a few handshakes between reads. */
  readonly nextTurn?: Observable<void> | undefined;
  /** Whether the link is on the tuned path. Its sessions then protect records through OpenSSL's EVP interface. */
  readonly tuned?: boolean | undefined;
  /** Trouble that the link survives, such as an ICMP error. It can be forged, so it ends no session. */
  readonly faults?: Observable<Error> | undefined;

  readonly flow?: Flow | undefined;
  readonly sctp?: SctpControl | undefined;
}
