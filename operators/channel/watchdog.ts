import { map, Subscription, switchMap } from 'rxjs';
import type { SessionEvent } from '../../lib/session/events.js';
import type { Session } from '../types/session.js';
import { Alarm } from './alarm.js';
import type { Outbox } from './outbox.js';
import type { Settings } from './settings.js';

const PROBE_TIMEOUT = 2000;
/** On a reliable link a heartbeat waits behind the data before it, and a crash shows at once as a broken connection. */
const RELIABLE_PROBE_TIMEOUT = 10_000;

export interface WatchdogListener {
  /** The peer has left a question unanswered for too long. */
  silent(): void;
  /** Something has come from the peer. Messages may have been proven by it. */
  heard(): void;
  /** The peer has answered, but seems to have missed what was sent before. */
  missed(): void;
}

/** Finds out whether the peer of one session is there, and which of the messages in the outbox it has outlived. */
export class Watchdog {
  readonly #session: Session;
  readonly #outbox: Outbox;
  readonly #settings: Settings;
  readonly #listener: WatchdogListener;
  readonly #probeTimeout: number;
  readonly #nextProbe: Alarm;
  readonly #deadline: Alarm;
  readonly #subscription = new Subscription();
  /** A `queued` probe waits for the messages that the session holds back, since it must not overtake them. */
  #probe: 'none' | 'queued' | 'sent' = 'none';
  #lastProbeAt = -Infinity;
  #wasMissed = false;

  constructor(session: Session, outbox: Outbox, settings: Settings, listener: WatchdogListener) {
    this.#session = session;
    this.#outbox = outbox;
    this.#settings = settings;
    this.#listener = listener;
    this.#probeTimeout =
      settings.probeTimeout ?? (session.isReliable ? RELIABLE_PROBE_TIMEOUT : PROBE_TIMEOUT);
    this.#nextProbe = new Alarm(settings.scheduler, () => this.#ask());
    this.#deadline = new Alarm(settings.scheduler, () => listener.silent());
    this.#subscription.add(this.#nextProbe);
    this.#subscription.add(this.#deadline);
  }

  get canProbe(): boolean {
    return this.#session.negotiated.heartbeat.canPing;
  }

  /**
   * With `resend`, a heartbeat follows the first message after a quiet time at once. A server whose session slept through
   * its crash answers as if nothing had happened, and only a heartbeat that was lost with the message shows the gap.
   */
  onSent(): void {
    const { probeAfter, answerWithin, scheduler } = this.#settings;
    if (!this.canProbe) this.#deadline.ringWithin(answerWithin);
    else if (!this.#outbox.hasUnproven) this.probeWithin(probeAfter);
    else if (this.#outbox.isHalfFull || this.#lastProbeAt === -Infinity) this.probeWithin(0);
    else this.probeWithin(Math.max(0, this.#lastProbeAt + probeAfter - scheduler.now()));
  }

  onEvent(event: SessionEvent): void {
    const { probeAfter, answerWithin, scheduler } = this.#settings;
    if (event.type === 'message') {
      // The peer's message may have crossed our latest messages, so it proves only those older than a round trip.
      const roundTrip = answerWithin < Infinity ? answerWithin : this.#probeTimeout;
      if (!this.canProbe) this.#outbox.prove(this.#outbox.markAt(scheduler.now() - roundTrip));
      this.#onHeard();
    } else if (event.type === 'liveness' && this.#probe !== 'sent') {
      // This is the session's own heartbeat. If it stays unanswered, a probe joins it and sends nothing extra.
      if (event.state === 'alive') this.#onHeard();
      else this.probeWithin(probeAfter);
    }
  }

  /** Unless there are messages to prove, anything from the peer calls the probe off. */
  probeWithin(delay: number): void {
    if (this.canProbe && this.#probe === 'none') this.#nextProbe.ringWithin(delay);
  }

  unsubscribe(): void {
    this.#subscription.unsubscribe();
  }

  #onHeard(): void {
    this.#deadline.clear();
    if (this.#probe === 'sent') this.#deadline.ringWithin(this.#probeTimeout);
    if (!this.#outbox.hasUnproven) this.#nextProbe.clear();
    this.#listener.heard();
  }

  #ask(): void {
    const { scheduler } = this.#settings;
    this.#probe = 'queued';
    const answer = this.#session.writable.pipe(
      switchMap(() => {
        const { mark } = this.#outbox;
        this.#probe = 'sent';
        this.#lastProbeAt = scheduler.now();
        this.#deadline.ringWithin(this.#probeTimeout);
        return this.#session.ping().pipe(map((rtt) => ({ mark, rtt })));
      }),
    );
    this.#subscription.add(
      answer.subscribe({
        next: ({ mark, rtt }) => this.#onAnswer(mark, rtt),
        // The session has closed, or its peer sends records and answers no heartbeat.
        error: () => {
          this.#probe = 'none';
          if (this.#outbox.hasUnproven) this.probeWithin(this.#settings.probeAfter);
        },
      }),
    );
  }

  /** An answer proves only what was sent before its request first left. */
  #onAnswer(mark: number, rtt: number): void {
    this.#probe = 'none';
    const hasJoinedOlderRequest = rtt > this.#settings.scheduler.now() - this.#lastProbeAt;
    // A late answer is taken to answer a repeated request. The first copy was then lost, and messages may be too.
    const isLate = !this.#session.isReliable && rtt >= this.#probeTimeout / 2;
    // Messages never count as missed twice in a row, or a slow path would resend them for ever.
    this.#wasMissed = isLate && this.#outbox.hasUnproven && !this.#wasMissed;
    if (this.#wasMissed) this.#listener.missed();
    else if (!hasJoinedOlderRequest) this.#outbox.prove(mark);
    if (this.#wasMissed || hasJoinedOlderRequest) this.#lastProbeAt = -Infinity;
    if (this.#outbox.hasUnproven) this.onSent();
    this.#onHeard();
  }
}
