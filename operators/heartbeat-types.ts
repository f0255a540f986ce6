import type { Observable, SchedulerLike } from 'rxjs';
import type { CryptoProvider } from '../lib/crypto/provider.js';
import type { DropListener } from '../lib/base/drop.js';
import type { Retransmission } from '../lib/options/retransmission.js';
import type { Content } from '../lib/record/record.js';
import type { LivenessEvent, Send } from './events.js';

export interface HeartbeatModes {
  /** The peer's mode lets us send requests. */
  readonly canPing: boolean;
  /** Our mode lets the peer send requests. */
  readonly answer: boolean;
  /** The epoch of the latest handshake. Heartbeats of an older one are dropped (RFC 6520 §3). Default: 1. */
  readonly epoch?: number | undefined;
}

/** One request, padded so that its record takes `size` bytes of which `overhead` are protection. */
export interface Probe {
  readonly type: 'probe';
  readonly size: number;
  readonly overhead: number;
  readonly timeout: number;
}

/** A request with a new payload, which only someone at the peer's new address can answer. */
export interface Challenge {
  readonly type: 'challenge';
}

export type HeartbeatCommand =
  /** Ask now, or join the request that is in flight. */
  | { readonly type: 'ping' }
  | { readonly type: 'idle'; readonly period: number }
  /** We have stopped reading, and so answering. Until the next record, `idle` counts from our last request. */
  | { readonly type: 'deaf' }
  | Probe
  | Challenge
  /** A handshake has begun. What was in flight stops its timer, and is sent anew at `resume`. */
  | { readonly type: 'pause' }
  | ({ readonly type: 'resume' } & HeartbeatModes);

/** `rtt` is `undefined` if the probe was lost. That says nothing about the peer's life. */
export interface Probed {
  readonly type: 'probed';
  readonly probe: Probe;
  readonly rtt: number | undefined;
}

/** `unavailable`: the peer's mode allows no request. */
export interface Challenged {
  readonly type: 'challenged';
  readonly outcome: 'proven' | 'failed' | 'unavailable';
}

/** A ping ends without an answer, although the peer is not dead. */
export interface Unanswered {
  readonly type: 'unanswered';
}

/** A probe's record, which must leave alone and unfragmented. */
export interface SendProbe {
  readonly type: 'send_probe';
  readonly content: Content;
}

/** Later releases may add types. */
export type HeartbeatOutput = Send | SendProbe | LivenessEvent | Unanswered | Probed | Challenged;

export interface HeartbeatStageOptions extends HeartbeatModes {
  /** Default: 30 s. */
  readonly idle?: number | undefined;
  /** @internal The share of `idle` by which a request comes early, unless the last record was the answer to one. Default: 0. */
  readonly lead?: number | undefined;
  readonly commands?: Observable<HeartbeatCommand> | undefined;
  readonly retransmission?: Retransmission | undefined;
  /** The link loses nothing, so each request is sent only once (RFC 6520 §3). Default: `false`. */
  readonly reliable?: boolean | undefined;
  readonly scheduler?: SchedulerLike | undefined;
  readonly crypto?: Pick<CryptoProvider, 'randomBytes'> | undefined;
  /** @internal Whether we are not reading the link, so that the peer's silence proves nothing. */
  readonly isDeaf?: (() => boolean) | undefined;
  /** @internal Text to add to the `peer_dead` message. */
  readonly explain?: (() => string) | undefined;
  readonly onDrop?: DropListener | undefined;
}
