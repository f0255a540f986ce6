import { type Observable, Subscription, switchMap, timer } from 'rxjs';
import { asDtlsError, DtlsError } from '../../lib/base/errors.js';
import type { Session } from '../types/session.js';
import type { Settings } from './settings.js';

/** A session that ends sooner counts as a failure, so a server that accepts and closes is not dialled in a tight loop. */
const STABLE_AFTER = 10_000;

export interface DiallerListener {
  /** Unsubscribing from `subscription` closes the session. */
  connected(session: Session, subscription: Subscription): void;
  failed(error: DtlsError, retryIn: number): void;
}

/** Subscribes to a client until it gives a session: one attempt at a time, with longer and longer waits between. */
export class Dialler {
  readonly #client: Observable<Session>;
  readonly #settings: Settings;
  readonly #listener: DiallerListener;
  #attempt: Subscription | undefined;
  #waits = 0;
  #connectedAt = -Infinity;

  constructor(client: Observable<Session>, settings: Settings, listener: DiallerListener) {
    this.#client = client;
    this.#settings = settings;
    this.#listener = listener;
  }

  /**
   * Returns the wait before the attempt, or `undefined` if it is dialling already. After a session that was not stable,
   * even `now` waits.
   */
  dial(when: 'now' | 'after_backoff'): number | undefined {
    if (this.#attempt) return undefined;
    const wasStable = this.#settings.scheduler.now() - this.#connectedAt >= STABLE_AFTER;
    if (wasStable) this.#waits = 0;
    const wait = when === 'now' && wasStable ? 0 : this.#nextWait();
    this.#start(wait);
    return wait;
  }

  stop(): void {
    const attempt = this.#attempt;
    this.#attempt = undefined;
    attempt?.unsubscribe();
  }

  #nextWait(): number {
    return this.#settings.backoff(this.#waits++);
  }

  /** Even a delay of 0 uses a timer, so that all who subscribe to the channel in one tick see all its events. */
  #start(delay: number): void {
    const { scheduler } = this.#settings;
    const attempt = (this.#attempt = new Subscription());
    const fail = (cause: unknown): void => {
      if (this.#attempt !== attempt) return;
      const retryIn = this.#nextWait();
      this.#start(retryIn);
      this.#listener.failed(asDtlsError(cause, 'transport_failed'), retryIn);
    };
    const sessions = timer(delay, scheduler).pipe(switchMap(() => this.#client));
    attempt.add(
      sessions.subscribe({
        next: (session) => {
          if (this.#attempt !== attempt) return;
          this.#attempt = undefined;
          this.#connectedAt = scheduler.now();
          this.#listener.connected(session, attempt);
        },
        // Once there is a session, `fail` does nothing, since the session's `closed` event reports the end.
        error: fail,
        complete: () => fail(new DtlsError('transport_failed', 'The client ended without a session.')),
      }),
    );
  }
}
