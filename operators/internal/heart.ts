import { NEVER, type SchedulerLike, startWith, type Subscriber, Subscription } from 'rxjs';
import { defaultCrypto } from '#platform';
import { steady } from '../../clock/steady-scheduler.js';
import { equalBytes } from '../../lib/base/bytes.js';
import { DtlsError } from '../../lib/base/errors.js';
import { checkIdle } from '../../lib/options/settings.js';
import { type Content, ContentType, type OpenRecord } from '../../lib/record/record.js';
import {
  CHALLENGE_PAYLOAD_SIZE,
  decodeHeartbeat,
  encodeHeartbeat,
  HeartbeatType,
  PADDING_SIZE,
  PAYLOAD_SIZE,
  REQUEST_SIZE,
} from '../../lib/session/heartbeat.js';
import type {
  Challenge,
  HeartbeatCommand,
  HeartbeatModes,
  HeartbeatOutput,
  HeartbeatStageOptions,
  Probe,
} from '../heartbeat-types.js';
import { retransmit } from '../retransmit.js';
import { aside, type Handlers, listen } from './plumbing/operate.js';
import { type IdleListener, IdleTimer } from './time/idle-timer.js';

const LIVENESS = { type: 'liveness' } as const;
type Purpose = typeof LIVENESS | Challenge | Probe;

/** The one request in flight (RFC 6520 §3). */
interface Request {
  readonly purpose: Purpose;
  readonly payload: Uint8Array;
  readonly started: number;
  timer: Subscription;
  /** Some other record has come from the peer since its schedule began. */
  heard: boolean;
  isSent?: boolean;
}

/** The state of one subscription to `heartbeat`. */
export class Heart implements Handlers<OpenRecord>, IdleListener {
  readonly #out: Subscriber<HeartbeatOutput>;
  readonly #options: HeartbeatStageOptions;
  readonly #scheduler: SchedulerLike;
  readonly #idle: IdleTimer;
  /** What has been asked for and not finished, whether or not it is in flight. */
  readonly #wanted: { [P in Purpose as P['type']]?: P | undefined } = {};
  /** `undefined` during a handshake. */
  #modes: HeartbeatModes | undefined;
  #request: Request | undefined;
  #lastAsked: number;
  #period: number;

  constructor(out: Subscriber<HeartbeatOutput>, options: HeartbeatStageOptions, idle: number) {
    this.#out = out;
    this.#options = this.#modes = options;
    this.#scheduler = steady(options.scheduler);
    this.#lastAsked = this.#scheduler.now();
    this.#period = idle;
    this.#idle = new IdleTimer(this.#scheduler, this.#earlyPeriod, this);
    out.add(this.#idle);
    this.#watchIdleness();
    if (options.commands) listen(options.commands, out, aside(this.#obey.bind(this)));
  }

  onIdle(): void {
    this.#guard(() => this.#onIdle());
  }

  next({ type, epoch, payload }: OpenRecord): void {
    // Anyone can forge a record of epoch 0, so it is no sign of life.
    if (epoch > 0) this.#hear();
    if (type !== ContentType.heartbeat) return;
    const { onDrop } = this.#options;
    const [modes, request] = [this.#modes, this.#request];
    const message = decodeHeartbeat(payload);
    if (modes && epoch < (modes.epoch ?? 1)) {
      onDrop?.('wrong_epoch');
    } else if (message === undefined) {
      onDrop?.('malformed');
    } else if (message.type === HeartbeatType.request && modes?.answer) {
      this.#out.next({ type: 'send', content: this.#encode(HeartbeatType.response, message.payload) });
    } else if (
      message.type === HeartbeatType.response &&
      request &&
      equalBytes(message.payload, request.payload)
    ) {
      this.#finish(request, this.#scheduler.now() - request.started);
    } else {
      onDrop?.('unexpected');
    }
  }

  /** Timers call from outside `operate`, where nothing would catch an exception. */
  #guard(action: () => void): void {
    try {
      action();
    } catch (error) {
      this.#out.error(error);
    }
  }

  get #earlyPeriod(): number {
    return this.#period * (1 - (this.#options.lead ?? 0));
  }

  #hear(): void {
    const { period } = this.#idle;
    this.#idle.period = this.#earlyPeriod;
    this.#idle.touch();
    // A timer that was set for the whole period would be late for the shorter one.
    if (this.#idle.period < period) this.#watchIdleness();
    if (this.#request?.heard !== false) return;
    this.#request.heard = true;
    this.#watchIdleness();
  }

  /** The idle timer runs unless liveness is already being asked after. */
  #watchIdleness(): void {
    const isAsking =
      this.#request?.purpose === LIVENESS ? !this.#request.heard : this.#wanted.liveness !== undefined;
    if (this.#modes?.canPing && !isAsking) this.#idle.start();
    else this.#idle.unsubscribe();
  }

  /**
   * A request that is still out starts its schedule anew, so the verdict counts from the peer's last record.
   * While we are deaf there is no verdict, and that would only put off the next request.
   */
  #onIdle(): void {
    if (this.#request?.purpose !== LIVENESS) this.#obey({ type: 'ping' });
    else if (!this.#options.isDeaf?.()) this.#schedule(this.#request);
  }

  #obey(command: HeartbeatCommand): void {
    switch (command.type) {
      case 'ping':
        this.#wanted.liveness = LIVENESS;
        break;
      case 'idle':
        this.#period = checkIdle('period', command.period);
        this.#idle.period = this.#earlyPeriod;
        break;
      case 'deaf':
        // The peer's requests wait behind what we have not read, so only ours show it that we live.
        this.#idle.touch(this.#lastAsked);
        break;
      case 'probe':
        this.#wanted.probe = command;
        break;
      case 'challenge':
        // What is in flight went to an address that the peer has left, so its time is up.
        this.#abandon();
        this.#wanted.challenge = command;
        break;
      case 'pause':
        this.#abandon();
        this.#modes = undefined;
        break;
      case 'resume':
        this.#modes = command;
    }
    this.#watchIdleness();
    this.#proceed();
  }

  #abandon(): void {
    this.#request?.timer.unsubscribe();
    this.#request = undefined;
  }

  #proceed(): void {
    const purpose = this.#wanted.challenge ?? this.#wanted.liveness ?? this.#wanted.probe;
    if (!purpose || !this.#modes || this.#request || this.#out.closed) return;
    if (this.#modes.canPing) {
      const payload = this.#random(purpose.type === 'challenge' ? CHALLENGE_PAYLOAD_SIZE : PAYLOAD_SIZE);
      this.#request = {
        purpose,
        payload,
        started: this.#scheduler.now(),
        timer: Subscription.EMPTY,
        heard: false,
      };
      this.#schedule(this.#request);
      return;
    }
    this.#wanted[purpose.type] = undefined;
    if (purpose.type === 'challenge') this.#out.next({ type: 'challenged', outcome: 'unavailable' });
    if (purpose.type === 'liveness') this.#out.next({ type: 'unanswered' });
    this.#proceed();
  }

  #schedule(request: Request): void {
    const { purpose } = request;
    request.timer.unsubscribe();
    request.heard = false;
    this.#watchIdleness();
    const timer = (request.timer = new Subscription());
    this.#out.add(timer);
    // A probe goes once: whoever asked for it decides what its loss means.
    const schedule =
      purpose.type === 'probe' ? { initial: purpose.timeout, limit: 0 } : this.#options.retransmission;
    const attempts = NEVER.pipe(
      startWith(request),
      retransmit({ ...schedule, scheduler: this.#scheduler }, (_, attempt) => attempt),
    );
    timer.add(
      attempts.subscribe({
        next: (attempt) => this.#guard(() => this.#transmit(request, attempt)),
        error: () => this.#guard(() => this.#finish(request, undefined)),
      }),
    );
  }

  #transmit(request: Request, attempt: number): void {
    const { purpose, payload, heard } = request;
    if (purpose === LIVENESS && attempt > 0 && !heard) {
      this.#out.next({ type: 'liveness', state: 'silent', attempt });
    }
    // Whoever heard that may have begun a handshake.
    if (this.#request !== request || (request.isSent && this.#options.reliable)) return;
    request.isSent = true;
    this.#lastAsked = this.#scheduler.now();
    const extra = purpose.type === 'probe' ? purpose.size - purpose.overhead - REQUEST_SIZE : 0;
    const content = this.#encode(HeartbeatType.request, payload, PADDING_SIZE + Math.max(0, extra));
    this.#out.next({ type: purpose.type === 'probe' ? 'send_probe' : 'send', content });
  }

  #finish({ purpose, started, heard }: Request, rtt: number | undefined): void {
    if (purpose === LIVENESS && rtt === undefined && !heard && !this.#options.isDeaf?.()) {
      const seconds = Math.round((this.#scheduler.now() - started) / 100) / 10;
      const problem = `The peer answered no heartbeat for ${seconds} s. It is down, or the path to it is cut.`;
      this.#out.next({ type: 'liveness', state: 'dead' });
      throw new DtlsError('peer_dead', problem + (this.#options.explain?.() ?? ''));
    }
    this.#abandon();
    if (rtt !== undefined) this.#idle.period = this.#period;
    if (this.#wanted[purpose.type] === purpose) this.#wanted[purpose.type] = undefined;
    this.#watchIdleness();
    if (purpose.type === 'probe') this.#out.next({ type: 'probed', probe: purpose, rtt });
    else if (purpose.type === 'challenge') {
      this.#out.next({ type: 'challenged', outcome: rtt === undefined ? 'failed' : 'proven' });
    } else {
      this.#out.next(rtt === undefined ? { type: 'unanswered' } : { type: 'liveness', state: 'alive', rtt });
    }
    this.#proceed();
  }

  #encode(type: HeartbeatType, payload: Uint8Array, padding = PADDING_SIZE): Content {
    return {
      type: ContentType.heartbeat,
      payload: encodeHeartbeat({ type, payload }, this.#random(padding)),
    };
  }

  #random(length: number): Uint8Array {
    return (this.#options.crypto ?? defaultCrypto).randomBytes(length);
  }
}
