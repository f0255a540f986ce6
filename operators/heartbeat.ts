import { defaultCrypto } from '#platform';
import {
  asyncScheduler,
  NEVER,
  type Observable,
  type OperatorFunction,
  type SchedulerLike,
  startWith,
  type Subscriber,
  Subscription,
} from 'rxjs';
import { equalBytes } from '../lib/bytes.js';
import type { CryptoProvider } from '../lib/crypto/provider.js';
import type { DropListener } from '../lib/drop.js';
import { DtlsError } from '../lib/errors.js';
import { decodeHeartbeat, encodeHeartbeat, HeartbeatType, PADDING_SIZE } from '../lib/heartbeat.js';
import { checkIdle, DEFAULT_IDLE, readRetransmission, type Retransmission } from '../lib/options/settings.js';
import { ContentType, type OpenRecord } from '../lib/record/record.js';
import type { LivenessEvent, Send } from './events.js';
import { IdleTimer } from './internal/idle-timer.js';
import { type Handlers, operate } from './internal/operate.js';
import { retransmit } from './retransmit.js';

export type HeartbeatCommand =
  /** Probe now, or join the probe that is in flight. */
  { readonly type: 'ping' } | { readonly type: 'idle'; readonly period: number };

/** A request was never answered, but other records show that the peer lives. */
export interface Unanswered {
  readonly type: 'unanswered';
}

export type HeartbeatOutput = Send | LivenessEvent | Unanswered;

export interface HeartbeatStageOptions {
  /** The peer's mode lets us send requests. */
  readonly canPing: boolean;
  /** Our mode lets the peer send requests. */
  readonly answers: boolean;
  /** The current epoch. Heartbeats of any other are dropped (RFC 6520 §3). Default: 1. */
  readonly epoch?: number;
  /** Default: 30 s. */
  readonly idle?: number;
  readonly commands?: Observable<HeartbeatCommand>;
  readonly retransmission?: Partial<Retransmission>;
  readonly scheduler?: SchedulerLike;
  readonly crypto?: Pick<CryptoProvider, 'randomBytes'>;
  /** Text to add to the `peer_dead` message. */
  readonly explain?: () => string;
  readonly onDrop?: DropListener;
}

const PAYLOAD_SIZE = 16;

/**
 * RFC 6520, over the authenticated records of an established session. It answers requests, and sends one
 * of its own after `idle` without any record. Emits the records to send and the liveness events. Completes
 * with its source. After `dead` it errors with `peer_dead`.
 *
 * ```text
 * records     -d----------r---------------------------
 * heartbeat   -------?----A------?--S?----S?--------D#     ? request, A alive, S silent, D dead
 * ```
 *
 * @example
 * records.pipe(heartbeat({ canPing: true, answers: true, idle: 10_000 }));
 */
export function heartbeat(options: HeartbeatStageOptions): OperatorFunction<OpenRecord, HeartbeatOutput> {
  const idle = checkIdle('idle', options.idle ?? DEFAULT_IDLE);
  readRetransmission(options.retransmission);
  return operate((subscriber) => new Heart(subscriber, options, idle));
}

/** The one request in flight (RFC 6520 §3). */
interface Probe {
  readonly payload: Uint8Array;
  readonly started: number;
  timer: Subscription;
  /** Some other record has come from the peer since its schedule began. */
  heard: boolean;
}

class Heart implements Handlers<OpenRecord> {
  readonly #out: Subscriber<HeartbeatOutput>;
  readonly #options: HeartbeatStageOptions;
  readonly #scheduler: SchedulerLike;
  readonly #idle: IdleTimer;
  #probe: Probe | undefined;

  constructor(out: Subscriber<HeartbeatOutput>, options: HeartbeatStageOptions, idle: number) {
    this.#out = out;
    this.#options = options;
    this.#scheduler = options.scheduler ?? asyncScheduler;
    this.#idle = new IdleTimer(this.#scheduler, idle, () => this.#guard(() => this.#onIdle()));
    if (!options.canPing) return;
    out.add(this.#idle);
    this.#idle.start();
    out.add(
      options.commands?.subscribe({
        next: (command) => this.#guard(() => this.#obey(command)),
        error: (error) => out.error(error),
      }),
    );
  }

  next({ type, epoch, payload }: OpenRecord): void {
    // Anyone can forge a record of epoch 0, so it is no sign of life.
    if (epoch > 0) {
      this.#idle.touch();
      if (this.#probe?.heard === false) {
        this.#probe.heard = true;
        this.#idle.start();
      }
    }
    if (type !== ContentType.heartbeat) return;
    const { answers, epoch: current = 1, onDrop } = this.#options;
    const message = decodeHeartbeat(payload);
    if (epoch !== current) {
      onDrop?.('wrong_epoch');
    } else if (message === undefined) {
      onDrop?.('malformed');
    } else if (message.type === HeartbeatType.request && answers) {
      this.#send(HeartbeatType.response, message.payload);
    } else if (
      message.type === HeartbeatType.response &&
      this.#probe &&
      equalBytes(message.payload, this.#probe.payload)
    ) {
      const rtt = Math.max(0, this.#scheduler.now() - this.#probe.started);
      this.#endProbe();
      this.#out.next({ type: 'liveness', state: 'alive', rtt });
    } else {
      onDrop?.('unexpected');
    }
  }

  /** Timers and commands call from outside `operate`, where nothing would catch an exception. */
  #guard(action: () => void): void {
    try {
      action();
    } catch (error) {
      this.#out.error(error);
    }
  }

  #obey(command: HeartbeatCommand): void {
    if (command.type === 'idle') this.#idle.period = checkIdle('period', command.period);
    if (command.type === 'ping' && !this.#probe) this.#onIdle();
    else if (this.#probe?.heard !== false) this.#idle.start();
  }

  /** A request that is still out starts its schedule anew, so the verdict counts from the peer's last record. */
  #onIdle(): void {
    const scheduler = this.#scheduler;
    const probe = (this.#probe ??= {
      payload: this.#random(PAYLOAD_SIZE),
      started: scheduler.now(),
      timer: Subscription.EMPTY,
      heard: false,
    });
    this.#idle.unsubscribe();
    probe.timer.unsubscribe();
    probe.heard = false;
    const timer = (probe.timer = new Subscription());
    this.#out.add(timer);
    const attempts = NEVER.pipe(
      startWith(probe),
      retransmit({ ...this.#options.retransmission, scheduler }, (_, attempt) => attempt),
    );
    timer.add(
      attempts.subscribe({
        next: (attempt) => this.#guard(() => this.#transmit(probe, attempt)),
        error: () => this.#guard(() => this.#giveUp(probe)),
      }),
    );
  }

  #transmit(probe: Probe, attempt: number): void {
    if (attempt > 0 && !probe.heard) this.#out.next({ type: 'liveness', state: 'silent', attempt });
    this.#send(HeartbeatType.request, probe.payload);
  }

  #giveUp(probe: Probe): void {
    if (probe.heard) {
      this.#endProbe();
      this.#out.next({ type: 'unanswered' });
      return;
    }
    const seconds = Math.round((this.#scheduler.now() - probe.started) / 100) / 10;
    const problem = `The peer answered no heartbeat for ${seconds} s. It is down, or the path to it is cut.`;
    this.#out.next({ type: 'liveness', state: 'dead' });
    this.#out.error(new DtlsError('peer_dead', problem + (this.#options.explain?.() ?? '')));
  }

  #endProbe(): void {
    this.#probe?.timer.unsubscribe();
    this.#probe = undefined;
    this.#idle.start();
  }

  #send(type: HeartbeatType, payload: Uint8Array): void {
    const message = encodeHeartbeat({ type, payload }, this.#random(PADDING_SIZE));
    this.#out.next({ type: 'send', content: { type: ContentType.heartbeat, payload: message } });
  }

  #random(length: number): Uint8Array {
    return (this.#options.crypto ?? defaultCrypto).randomBytes(length);
  }
}
