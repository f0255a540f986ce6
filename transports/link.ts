import type { Observable } from 'rxjs';
import type { Address } from '../lib/address.js';

export interface Datagram {
  /** The link must not change these bytes later. */
  readonly data: Uint8Array;
  readonly from: Address;
}

/** What a link guarantees. A guarantee switches off the stages that would otherwise provide it. */
export interface LinkTraits {
  /** Nothing is lost or repeated, at any size: no retransmission, replay check or fragmentation to an MTU. */
  readonly reliable: boolean;
  /** Whether what is sent arrives with its boundaries. DTLS needs `messages`. */
  readonly framing: 'messages' | 'stream';
}

/** An open socket, or something like one. A transport is a cold `Observable<Link>`. */
export interface Link {
  /** Completes or errors when the link is gone, which ends its sessions. */
  readonly datagrams: Observable<Datagram>;
  /** Best effort. It may deliver synchronously. `data` may be a view of a buffer that holds other datagrams. */
  send(data: Uint8Array, to: Address): void;
  /**
   * For path MTU discovery. Returns a `send` whose datagrams are never fragmented: one that is too large is
   * lost, and is no fault. Throws, with the reason, where that cannot be promised.
   */
  unfragmented?(): (data: Uint8Array, to: Address) => void;
  readonly local: Address;
  /** The far end, on a link that was dialled. A client needs it, and takes datagrams from no one else. */
  readonly remote?: Address;
  /** The name that was dialled, which is the client's default `servername`. Default: `remote.host`. */
  readonly hostname?: string;
  readonly traits: LinkTraits;
  /** Trouble that the link survives, such as an ICMP error. It can be forged, so it ends no session. */
  readonly faults?: Observable<Error>;
}
