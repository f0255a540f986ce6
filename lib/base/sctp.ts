/**
 * How one message travels over SCTP. Give these to `session.send(data, options)`, or to `sendTo` in an item
 * `{ data, ...options }`. By default a message is reliable and in order. These values are not encrypted
 * (RFC 6083 §6).
 */
export interface SendOptions {
  /**
   * The stream to send on. Order holds within a stream, and streams do not hold each other up. It must be below
   * `session.sctp.streams.outbound`: otherwise `send` throws `stream_unavailable`, and `sendTo` closes that session
   * with the same error. Default: 0, which handshakes and alerts use too.
   */
  readonly stream?: number | undefined;
  /** The payload protocol identifier, a number of 32 bits that the receiver sees. Default: 0. */
  readonly ppid?: number | undefined;
  /** `true` lets the message overtake earlier messages of its stream. Default: `false`. */
  readonly unordered?: boolean | undefined;
  /**
   * The message is abandoned if it has not arrived after this many milliseconds (RFC 3758). Its wait in the link
   * counts, but not the time for which a renegotiation holds it back. Default: no limit.
   */
  readonly lifetime?: number | undefined;
  /**
   * The message is abandoned after this many retransmissions (RFC 7496). It cannot be combined with `lifetime`.
   * Default: no limit.
   */
  readonly retransmissions?: number | undefined;
}

/**
 * How one message came over SCTP: the `info` of a `message` event. SCTP authenticates these values, but they are
 * not encrypted.
 */
export interface ReceiveInfo {
  /** The stream that the message came on. */
  readonly stream: number;
  /** The sender's payload protocol identifier. */
  readonly ppid: number;
  /** Whether the sender let it overtake earlier messages of its stream. */
  readonly unordered: boolean;
  /** Its stream sequence number, which means nothing for an unordered message. */
  readonly ssn: number;
  /** Its transmission sequence number, which counts the chunks of all streams. */
  readonly tsn: number;
}

/** How many streams the two ends of an SCTP association agreed on. Streams are numbered from 0. */
export interface StreamCounts {
  /** The count of streams that the peer may send on. */
  readonly inbound: number;
  /** The count of streams that this end may send on. */
  readonly outbound: number;
}

/**
 * What `session.sctp.notifications` emits (RFC 6458 §6.1). All but `dry` wait while reading is paused. Later
 * releases may add types.
 */
export type SctpNotification =
  /** The association has changed its state. */
  | { readonly type: 'association'; readonly state: 'up' | 'lost' | 'restarted' | 'closed' | 'failed' }
  /** The path to the peer has changed its state. The transport has one path, and never gives it up. */
  | { readonly type: 'path'; readonly state: 'available' | 'unreachable' }
  /** A message was given up at its `lifetime` or `retransmissions`. If it `wasSent`, it may have arrived. */
  | { readonly type: 'abandoned'; readonly stream: number; readonly ppid: number; readonly wasSent: boolean }
  /** The peer has acknowledged everything. */
  | { readonly type: 'dry' }
  /** The peer has begun to shut the association down. */
  | { readonly type: 'shutdown' }
  /** The peer has sent an ERROR chunk with this cause code. */
  | { readonly type: 'remote_error'; readonly cause: number }
  /** The peer has `used` a new SCTP-AUTH key, or an old key is no longer needed and has been `freed`. */
  | { readonly type: 'key'; readonly state: 'used' | 'freed'; readonly id: number };
