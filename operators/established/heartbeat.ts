import type { Observable, OperatorFunction, SchedulerLike } from 'rxjs';
import { defaultCrypto } from '#platform';
import type { CryptoProvider } from '../../lib/crypto/provider.js';
import type { DropListener } from '../../lib/base/drop.js';
import { readRetransmission, type Retransmission } from '../../lib/options/retransmission.js';
import { checkIdle, DEFAULT_IDLE } from '../../lib/options/settings.js';
import type { OpenRecord } from '../../lib/record/record.js';
import {
  deadlineOf,
  type HeartbeatConfig,
  onCommand,
  onDeadline,
  onRecord,
  start,
} from '../../lib/session/heartbeat.js';
import type { HeartbeatCommand, HeartbeatModes, HeartbeatOutput } from '../../lib/session/heartbeat-types.js';
import { stepping } from '../util/stepping.js';

/** The options of {@link heartbeat}. */
export interface HeartbeatStageOptions extends HeartbeatModes {
  /** How long the peer may be quiet before it is sent a request, in milliseconds. Default: 30,000. */
  readonly idle?: number | undefined;
  /** Commands to obey, such as a ping, or the probes and challenges of {@link pathMtu} and {@link migration}. */
  readonly commands?: Observable<HeartbeatCommand> | undefined;
  /** The schedule on which an unanswered request is repeated, and given up. */
  readonly retransmission?: Retransmission | undefined;
  /**
   * Says that the link loses nothing. Each request is then sent only once (RFC 6520 §3), and `retransmission` only sets
   * its deadline. Default: `false`.
   */
  readonly reliable?: boolean | undefined;
  /** The source of time. Default: real time. */
  readonly scheduler?: SchedulerLike | undefined;
  /** The source of the random payloads and padding. Default: the platform's provider. */
  readonly crypto?: Pick<CryptoProvider, 'randomBytes'> | undefined;
  /** @internal Text to add to the `peer_dead` message. */
  readonly explain?: (() => string) | undefined;
  /** Told the reason for each heartbeat record that is dropped. */
  readonly onDrop?: DropListener | undefined;
}

/**
 * Runs the heartbeats of RFC 6520 over the records of an established session. It answers the peer's requests. It sends
 * a request of its own after `idle` without an authenticated record, and for each command that asks for one. It emits
 * the records to send, the liveness events and the results of the commands. Completes with its source, and errors with
 * `peer_dead` after the `dead` event. `docs/reference/operators.md` has diagrams.
 *
 * Only one request is in flight at a time. A challenge goes before a liveness request, and a liveness request before a
 * probe. A probe in flight delays a liveness request by the probe's `timeout` at most. Only a liveness request can find
 * the peer silent or dead.
 *
 * If the peer's mode forbids requests, a ping ends as `unanswered`, a challenge ends as `unavailable`, and a probe has
 * no result.
 *
 * @example
 * records.pipe(heartbeat({ canPing: true, answer: true, idle: 10_000 }));
 */
export function heartbeat(options: HeartbeatStageOptions): OperatorFunction<OpenRecord, HeartbeatOutput> {
  const {
    commands,
    scheduler,
    onDrop,
    reliable = false,
    crypto = defaultCrypto,
    explain = () => '',
  } = options;
  const idle = checkIdle('idle', options.idle ?? DEFAULT_IDLE);
  const schedule = readRetransmission(options.retransmission);
  const config: HeartbeatConfig = {
    schedule,
    isReliable: reliable,
    crypto,
    isReadPaused: () => false,
    explain,
  };
  return stepping({
    start: (now) => start(options, idle, 0, now),
    onValue: (state, record, now) => onRecord(state, config, record, now),
    onCommand: (state, command, now) => onCommand(state, config, command, now),
    onDeadline: (state, now) => onDeadline(state, config, now),
    deadlineOf,
    commands,
    scheduler,
    onDrop,
  });
}
