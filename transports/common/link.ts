import type { Observable } from 'rxjs';
import type { Address } from '../../lib/base/address.js';
import type { ReceiveInfo, SctpNotification, SendOptions, StreamCounts } from '../../lib/base/sctp.js';

/** What a {@link Link} receives: one datagram, or on a byte stream one piece of the stream, cut anywhere. */
export interface Datagram {
  /**
   * The bytes, which the link must not change later. They may be a view of a buffer that holds other datagrams, so
   * never use the whole of `data.buffer`. On the tuned path, datagrams of up to 2 KiB share buffers of 8 KiB.
   */
  readonly data: Uint8Array;
  /**
   * The sender's address. To answer, give this very object to {@link Link.send}: a listener on every address keeps
   * in it, out of sight, which of its addresses was dialled. A copy works only until a datagram arrives from
   * another peer.
   */
  readonly from: Address;
  /** On SCTP, how the message travelled. */
  readonly info?: ReceiveInfo | undefined;
}

/**
 * What a link guarantees. A guarantee switches off the stages that would otherwise provide it. Later releases add
 * only optional members.
 */
export interface LinkTraits {
  /**
   * `true` promises that nothing is lost or repeated, at any size. Sessions then do without retransmission, the
   * replay check and cutting to an MTU. If in doubt, say `false`: a channel that drops what is sent before the far
   * end subscribes, as a `Subject` does, is not reliable.
   */
  readonly reliable: boolean;
  /**
   * Whether what is sent arrives with its boundaries. DTLS needs `messages`, and TLS needs a reliable `stream`. A
   * link that does not fit is the error `invalid_link`.
   */
  readonly framing: 'messages' | 'stream';
}

/**
 * A link's back-pressure, in both directions. The link must accept all that it is sent: the session watches
 * `queued`, and keeps it bounded. Later releases add only optional members.
 */
export interface Flow {
  /** The bytes that were sent and still wait in the link. */
  readonly queued: number;
  /** Emits each time that `queued` has fallen to 0. */
  readonly emptied: Observable<void>;
  /** Stops reading, which makes the peer wait. Until `resume`, the link emits no datagram and does not end. */
  pause(): void;
  /** Reads again. */
  resume(): void;
  /**
   * Is called just before the session leaves, if it has sent no message or has found the peer dead or inactive.
   * Nothing is then worth a long wait, so the link should linger only briefly.
   */
  readonly hurry?: (() => void) | undefined;
}

/**
 * What DTLS needs of an SCTP association (RFC 6083). All methods but `addKey` take effect in order with what is
 * sent.
 */
export interface SctpControl {
  /** How many streams the two ends agreed on. */
  readonly streams: StreamCounts;
  /** Emits what happens to the association, and completes when it is gone. */
  readonly notifications: Observable<SctpNotification>;
  /** Holds back what is sent from now on, until each earlier message is acknowledged or abandoned. */
  drain(): void;
  /** Accepts chunks that are authenticated with this key, at once (RFC 4895). Key 0 is empty, and there from the start. */
  addKey(id: number, key: Uint8Array): void;
  /** Authenticates what is sent from now on with this key. */
  useKey(id: number): void;
  /** Deletes a key that is no longer used for sending. */
  retireKey(id: number): void;
}

/**
 * An open socket, or anything else that moves bytes. It knows no keys. A transport is a cold `Observable<Link>`, so
 * to run sessions over a channel of your own, emit an object with `datagrams`, `send`, `local` and `traits`. A
 * client needs `remote` too. Later releases add only optional members.
 *
 * A link that is a byte stream or has `flow` is a **connection**. It must have a `remote`, carries one session and
 * needs no cookie, and a listener emits one for each peer. It must read nothing until `datagrams` has a subscriber.
 * When that subscriber leaves, it must deliver what was sent and close.
 *
 * @example
 * // A transport over a MessagePort of node:worker_threads.
 * const remote = { host: 'worker', port: 0 };
 * const transport = of<Link>({
 *   datagrams: fromEvent<{ data: Uint8Array }>(port, 'message').pipe(map(({ data }) => ({ data, from: remote }))),
 *   // A view would be cloned with all of its buffer, which may hold other datagrams.
 *   send: (data) => port.postMessage(new Uint8Array(data)),
 *   local: { host: 'main', port: 0 },
 *   remote,
 *   traits: { reliable: true, framing: 'messages' },
 * });
 */
export interface Link {
  /** Emits what arrives. It completes or errors when the link is gone, which ends the sessions of the link. */
  readonly datagrams: Observable<Datagram>;
  /**
   * Sends one datagram, which may be lost unless the link is reliable. The link may deliver it before it returns.
   * `data` never changes, and may be a view of a buffer that holds other datagrams. `options` are for SCTP: without
   * them a message goes on stream 0, reliably and in order.
   */
  send(data: Uint8Array, to: Address, options?: SendOptions): void;
  /**
   * Offers path MTU discovery. It returns a `send` whose datagrams are never fragmented, so that a datagram which
   * is too large is lost, and is not reported as a fault. If the link cannot promise that, it throws an error that
   * says why.
   */
  readonly unfragmented?: (() => (data: Uint8Array, to: Address) => void) | undefined;
  /** The address of this end. */
  readonly local: Address;
  /**
   * The address of the far end, on a link that was dialled or accepted. A client takes datagrams from no other
   * address.
   */
  readonly remote?: Address | undefined;
  /** The name that was dialled, which is the client's default `servername`. Default: `remote.host`. */
  readonly hostname?: string | undefined;
  /** What the link guarantees. */
  readonly traits: LinkTraits;
  /**
   * The default of the option `retransmission.jitter` on this link. Set it where many devices may start at once.
   * Default: `false`.
   */
  readonly jitter?: boolean | undefined;
  /**
   * Emits after the link has next had a chance to read. A server uses it to begin only a few handshakes between
   * reads, so that a crowd of new clients does not hold up established sessions.
   */
  readonly nextTurn?: Observable<void> | undefined;
  /**
   * Whether the link is on the tuned path, as `udpListen` sets it. Its sessions then protect records by calling
   * OpenSSL directly.
   */
  readonly tuned?: boolean | undefined;
  /**
   * Emits trouble that the link survives, such as an ICMP error. Each goes to `diagnostics` as a `link_fault`, and
   * ends no session, since it may be forged.
   */
  readonly faults?: Observable<Error> | undefined;
  /** Back-pressure, if the link has it. */
  readonly flow?: Flow | undefined;
  /** The controls of the association, if the link is SCTP. */
  readonly sctp?: SctpControl | undefined;
}
