import { defer, isEmpty, Subscription } from 'rxjs';
import { asDtlsError, type DtlsError } from '../../lib/base/errors.js';
import type { Settings } from './settings.js';

/** How many wakes run at once. A command to a whole fleet would otherwise reach the store all at once. */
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
  /** The wake will give no session: no session sleeps under that name, or the session may not wake. */
  onNobody(name: string): void;
}

/** Wakes devices, with one attempt at a time for a name. The sessions themselves come from the server. */
export class Wakes {
  readonly #settings: Pick<Settings, 'wake' | 'scheduler'>;
  readonly #handlers: WakeHandlers;
  readonly #wakes = new Map<string, Wake>();
  readonly #line = new Set<Wake>();
  /** One iterator is kept at the head of the line. A new iterator would first have to skip all deleted entries. */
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

  /** All the wakes leave the line first. Otherwise each cancelled attempt would start the next of these wakes. */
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
    // `invalid_option` means that the server was piped further, and cannot wake. That is no fault if nothing sleeps.
    if (error.code !== 'invalid_option') this.#handlers.onFailure(wake.name, error);
  }
}
