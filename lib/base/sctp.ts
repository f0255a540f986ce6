/** How one message travels over SCTP. DTLS does not encrypt these (RFC 6083 §6). */
export interface SendOptions {
  /** Default: 0, which handshakes and alerts use too. */
  readonly stream?: number | undefined;
  /** The payload protocol identifier. Default: 0. */
  readonly ppid?: number | undefined;
  /** It may overtake earlier messages of its stream. Default: `false`. */
  readonly unordered?: boolean | undefined;
  /** It is abandoned if it has not arrived in this time (RFC 3758). */
  readonly lifetime?: number | undefined;
  /** In place of `lifetime`: it is abandoned after this many retransmissions (RFC 7496). */
  readonly retransmissions?: number | undefined;
}

/** How one message came over SCTP. */
export interface ReceiveInfo {
  readonly stream: number;
  readonly ppid: number;
  readonly unordered: boolean;
  /** Its stream sequence number, which means nothing for an unordered message. */
  readonly ssn: number;
  readonly tsn: number;
}

/** The streams that the two ends agreed on. */
export interface StreamCounts {
  readonly inbound: number;
  readonly outbound: number;
}

/** After RFC 6458 §6.1. Later releases may add types. */
export type SctpNotification =
  | { readonly type: 'association'; readonly state: 'up' | 'lost' | 'restarted' | 'closed' | 'failed' }
  | { readonly type: 'path'; readonly state: 'available' | 'unreachable' }
  /** A message of ours was abandoned. It may have arrived all the same if it `wasSent`. */
  | { readonly type: 'abandoned'; readonly stream: number; readonly ppid: number; readonly wasSent: boolean }
  /** The peer has acknowledged everything. */
  | { readonly type: 'dry' }
  /** The peer has begun to shut the association down. */
  | { readonly type: 'shutdown' }
  | { readonly type: 'remote_error'; readonly cause: number }
  /** `used`: the peer has begun to authenticate with this key. `freed`: we no longer need it. */
  | { readonly type: 'key'; readonly state: 'used' | 'freed'; readonly id: number };
