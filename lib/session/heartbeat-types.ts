import type { Content } from '../record/record.js';
import type { Send } from './effects.js';
import type { LivenessEvent } from './events.js';

/** Which side may send heartbeat requests, as the handshake has settled it. */
export interface HeartbeatModes {
  /** Whether the peer's mode lets this side send requests. */
  readonly canPing: boolean;
  /** Whether this side answers the peer's requests. */
  readonly answer: boolean;
  /** The epoch of the latest handshake. Heartbeats of an older one are dropped (RFC 6520 §3). Default: 1. */
  readonly epoch?: number | undefined;
}

/** Asks `heartbeat` to send one padded request as {@link SendProbe}. The result is {@link Probed}. */
export interface Probe {
  readonly type: 'probe';
  /** The size of the whole record, in bytes. */
  readonly size: number;
  /** How many of those bytes the record's header and protection take. */
  readonly overhead: number;
  /** How long to wait for the answer, in milliseconds. A probe is never repeated. */
  readonly timeout: number;
}

/**
 * Asks `heartbeat` for a request with a new payload, which only someone at the peer's new address can answer. It
 * displaces the request in flight. The result is {@link Challenged}.
 */
export interface Challenge {
  readonly type: 'challenge';
}

/** What the `commands` option of `heartbeat` may emit. */
export type HeartbeatCommand =
  /** Sends a request now, or joins the liveness request in flight. The result is `liveness` or `unanswered`. */
  | { readonly type: 'ping' }
  /** Sets the idle period, in milliseconds. */
  | { readonly type: 'idle'; readonly period: number }
  /**
   * Says that this side has stopped reading, and so cannot answer. Until the next record, `idle` counts from this
   * side's last request, since only its requests now show the peer that it is alive.
   */
  | { readonly type: 'deaf' }
  | Probe
  | Challenge
  /** Says that a handshake has begun. The timers stop, and the peer's heartbeats are dropped. */
  | { readonly type: 'pause' }
  /** Ends the pause with the new modes and `epoch`, and sends anew the request that was in flight. */
  | ({ readonly type: 'resume' } & HeartbeatModes);

/** The result of a {@link Probe}. */
export interface Probed {
  readonly type: 'probed';
  /** The command that this result belongs to. */
  readonly probe: Probe;
  /**
   * The round trip in milliseconds, or `undefined` if the probe was lost. A lost probe does not count against the peer.
   */
  readonly rtt: number | undefined;
}

/** The result of a {@link Challenge}. */
export interface Challenged {
  readonly type: 'challenged';
  /** `proven` if the peer answered, `failed` if it did not, and `unavailable` if its mode allows no request. */
  readonly outcome: 'proven' | 'failed' | 'unavailable';
}

/** A ping has ended without an answer, although the peer is not dead. */
export interface Unanswered {
  readonly type: 'unanswered';
}

/** Asks you to send a probe's record. It must leave in a datagram of its own, which IP must not fragment. */
export interface SendProbe {
  readonly type: 'send_probe';
  readonly content: Content;
}

/** What `heartbeat` emits. Later releases may add types. */
export type HeartbeatOutput = Send | SendProbe | LivenessEvent | Unanswered | Probed | Challenged;
