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

export interface HeartbeatStageOptions extends HeartbeatModes {
  /** Default: 30 s. */
  readonly idle?: number | undefined;
  readonly commands?: Observable<HeartbeatCommand> | undefined;
  readonly retransmission?: Retransmission | undefined;
  /** The link loses nothing, so each request is sent only once (RFC 6520 §3). Default: `false`. */
  readonly reliable?: boolean | undefined;
  readonly scheduler?: SchedulerLike | undefined;
  readonly crypto?: Pick<CryptoProvider, 'randomBytes'> | undefined;
  /** @internal Text to add to the `peer_dead` message. */
  readonly explain?: (() => string) | undefined;
  readonly onDrop?: DropListener | undefined;
}

/**
 * RFC 6520, over the authenticated records of an established session. It answers requests, and sends one
 * of its own after `idle` without any record, and for each command that asks for one. Only one is ever in
 * flight: a challenge goes before liveness, and liveness before a probe. Emits the records to send, the
 * liveness events and the commands' results. Completes with its source. After `dead` it errors with `peer_dead`.
 *
 * ```text
 * records     -d----------r---------------------------
 * heartbeat   -------?----A------?--S?----S?--------D#     ? request, A alive, S silent, D dead
 * ```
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
