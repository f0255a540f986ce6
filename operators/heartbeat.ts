import type { OperatorFunction } from 'rxjs';
import { readRetransmission } from '../lib/options/retransmission.js';
import { checkIdle, DEFAULT_IDLE } from '../lib/options/settings.js';
import type { OpenRecord } from '../lib/record/record.js';
import type { HeartbeatOutput, HeartbeatStageOptions } from './heartbeat-types.js';
import { Heart } from './internal/heart.js';
import { operate } from './internal/plumbing/operate.js';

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
  const idle = checkIdle('idle', options.idle ?? DEFAULT_IDLE);
  readRetransmission(options.retransmission);
  return operate((subscriber) => new Heart(subscriber, options, idle));
}
