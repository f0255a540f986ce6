import type { Subscription } from 'rxjs';
import { DtlsError } from '../../lib/base/errors.js';
import type { Message } from '../channel/message.js';
import type { Settings } from './settings.js';

/** What is to happen once a device is there. */
export interface Errand {
  readonly name: string;
  /** Without a message, the errand is to disconnect the device. */
  readonly message: Message | undefined;
  readonly deadline: number;
}

/** Each errand is charged this many bytes beside its message. That is about the memory of an errand and its wake. */
const ERRAND_COST = 512;

const costOf = (message: Message | undefined): number => ERRAND_COST + (message?.data.length ?? 0);

/** The errands for devices that are away. They all wait equally long, so one timer serves them in their order. */
export class Outbox {
  readonly #settings: Pick<Settings, 'expiry' | 'queue' | 'scheduler'>;
  readonly #onExpired: (errands: readonly Errand[]) => void;
  readonly #all = new Set<Errand>();
  readonly #byName = new Map<string, Errand[]>();
  #cost = 0;
  #timer: Subscription | undefined;
  #isTiming = false;

  constructor(settings: Settings, onExpired: (errands: readonly Errand[]) => void) {
    this.#settings = settings;
    this.#onExpired = onExpired;
  }

  names(): Iterable<string> {
    return this.#byName.keys();
  }

  of(name: string): readonly Errand[] | undefined {
    return this.#byName.get(name);
  }

  /** Returns the reason if there is no room. A device's messages cannot crowd out the errand to disconnect it. */
  add(name: string, message: Message | undefined): DtlsError | undefined {
    const { expiry, queue, scheduler } = this.#settings;
    const errands = this.#byName.get(name);
    if (message && (errands?.length ?? 0) >= queue.messages) {
      return new DtlsError(
        'send_queue_full',
        `The device is away, and queue.messages (${queue.messages}) wait for it.`,
      );
    }
    if (this.#cost + costOf(message) > queue.bytes) {
      return new DtlsError(
        'send_queue_full',
        `The device is away, and the fleet's queue.bytes (${queue.bytes}) are used up.`,
      );
    }
    const errand = { name, message, deadline: scheduler.now() + expiry };
    if (errands) errands.push(errand);
    else this.#byName.set(name, [errand]);
    this.#all.add(errand);
    this.#cost += costOf(message);
    this.#setTimer();
    return undefined;
  }

  remove(errand: Errand): void {
    const errands = this.#byName.get(errand.name);
    if (!errands || !this.#all.delete(errand)) return;
    errands.splice(errands.indexOf(errand), 1);
    if (errands.length === 0) this.#byName.delete(errand.name);
    this.#cost -= costOf(errand.message);
    if (this.#all.size === 0) this.#clearTimer();
  }

  /** Removes the errands whose deadline is `time` or earlier, and returns them. */
  takeUntil(time: number): Errand[] {
    const taken: Errand[] = [];
    for (const errand of this.#all) {
      if (errand.deadline > time) break;
      this.remove(errand);
      taken.push(errand);
    }
    return taken;
  }

  /** The timer runs only while somebody would hear of an expiry. What has expired meanwhile is reported at once. */
  start(): void {
    this.#isTiming = true;
    this.#expire();
  }

  stop(): void {
    this.#isTiming = false;
    this.#clearTimer();
  }

  #expire(): void {
    this.#clearTimer();
    const expired = this.takeUntil(this.#settings.scheduler.now());
    this.#setTimer();
    this.#onExpired(expired);
  }

  #setTimer(): void {
    if (this.#timer || !this.#isTiming) return;
    const [first] = this.#all;
    if (!first) return;
    const { scheduler } = this.#settings;
    this.#timer = scheduler.schedule(() => this.#expire(), Math.max(0, first.deadline - scheduler.now()));
  }

  #clearTimer(): void {
    this.#timer?.unsubscribe();
    this.#timer = undefined;
  }
}
