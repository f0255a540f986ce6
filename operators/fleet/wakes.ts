import { defer, isEmpty, Subscription } from 'rxjs';
import { asDtlsError, type DtlsError } from '../../lib/base/errors.js';
import type { Settings } from './settings.js';

/** A command to a whole fleet would otherwise reach the store all at once. */
const MAX_ATTEMPTS = 64;
const FIRST_DELAY = 250;
const LONGEST_DELAY = 30_000;

interface Wake {
  readonly name: string;
  /** The attempt under way, or the wait for the next. */
  work: Subscription | undefined;
  delay: number;
  error: DtlsError | undefined;
}

export interface WakeHandlers {
  onFailure(name: string, error: DtlsError): void;
  /** No session will come of it: none sleeps under that name, or it may not wake. */
  onNobody(name: string): void;
}

/** Wakes devices, with one attempt at a time for a name. The sessions themselves come from the server. */
export class Wakes {
  readonly #settings: Pick<Settings, 'wake' | 'scheduler'>;
  readonly #handlers: WakeHandlers;
  readonly #wakes = new Map<string, Wake>();
  readonly #line = new Set<Wake>();
  /** It stays at the head of the line. A new iterator would first have to pass the gaps of all that have left. */
  readonly #head = this.#line.values();
  #attempts = 0;
  #isAdvancing = false;

  constructor(settings: Settings, handlers: WakeHandlers) {
    this.#settings = settings;
    this.#handlers = handlers;
  }

  request(name: string): void {
    const wake = this.#wakes.get(name) ?? { name, work: undefined, delay: FIRST_DELAY, error: undefined };
    if (wake.work && !wake.work.closed) return;
    this.#wakes.set(name, wake);
    this.#enqueue(wake);
  }

  /** Why the latest attempt has failed, if it has. */
  errorOf(name: string): DtlsError | undefined {
    return this.#wakes.get(name)?.error;
  }

  /** All leave the line first, or each attempt that ends would let the next of them begin. */
  cancel(names: readonly string[]): void {
    const wakes = names.flatMap((name) => this.#wakes.get(name) ?? []);
    for (const wake of wakes) {
      this.#wakes.delete(wake.name);
      this.#line.delete(wake);
    }
    for (const wake of wakes) wake.work?.unsubscribe();
  }

  cancelAll(): void {
    this.cancel([...this.#wakes.keys()]);
  }

  #enqueue(wake: Wake): void {
    this.#line.add(wake);
    this.#advance();
  }

  #advance(): void {
    if (this.#isAdvancing) return;
    this.#isAdvancing = true;
    while (this.#attempts < MAX_ATTEMPTS && this.#line.size > 0) {
      const wake = this.#head.next().value as Wake;
      this.#line.delete(wake);
      this.#attempt(wake);
    }
    this.#isAdvancing = false;
  }

  #attempt(wake: Wake): void {
    this.#attempts++;
    const attempt = (wake.work = new Subscription(() => {
      this.#attempts--;
      this.#advance();
    }));
    const settle = (conclude: () => void): void => {
      if (attempt.closed) return;
      conclude();
      attempt.unsubscribe();
    };
    const outcome = defer(() => this.#settings.wake(wake.name)).pipe(isEmpty());
    attempt.add(
      outcome.subscribe({
        next: (isNobody) => settle(() => this.#onAnswer(wake, isNobody)),
        error: (error) => settle(() => this.#onError(wake, asDtlsError(error, 'hook_failed'))),
      }),
    );
  }

  #onAnswer(wake: Wake, isNobody: boolean): void {
    wake.work = wake.error = undefined;
    wake.delay = FIRST_DELAY;
    if (isNobody) this.#handlers.onNobody(wake.name);
  }

  #onError(wake: Wake, error: DtlsError): void {
    wake.error = error;
    wake.work = undefined;
    if (error.code === 'store_failed') {
      const wait = (wake.work = this.#settings.scheduler.schedule(() => {
        wait.unsubscribe();
        this.#enqueue(wake);
      }, wake.delay));
      wake.delay = Math.min(2 * wake.delay, LONGEST_DELAY);
    } else {
      this.#handlers.onNobody(wake.name);
    }
    // A server that has been piped further cannot wake. That is no fault where nothing sleeps.
    if (error.code !== 'invalid_option') this.#handlers.onFailure(wake.name, error);
  }
}
