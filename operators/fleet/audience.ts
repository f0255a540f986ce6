import type { Subscriber } from 'rxjs';
import type { FleetEvent } from './types.js';

type Listener = Subscriber<FleetEvent>;
type Ending = (member: Listener) => void;

interface Work {
  start(): void;
  stop(): void;
}

const NOBODY: readonly Listener[] = [];

/**
 * All listeners of a fleet or its devices. They get events in the same order, even if a listener causes the next event.
 */
export class Audience {
  readonly #work: Work;
  /**
   * The listeners by device name, and under `undefined` those of the whole fleet. A list is replaced and never changed,
   * so that it can be walked while listeners come and go.
   */
  readonly #listeners = new Map<string | undefined, readonly Listener[]>();
  /** The listeners for whom the work runs. */
  readonly #members = new Set<Listener>();
  readonly #pending: FleetEvent[] = [];
  #ending: Ending | undefined;
  #holds = 0;

  constructor(work: Work) {
    this.#work = work;
  }

  get isPresent(): boolean {
    return this.#members.size > 0;
  }

  /** The first to join starts the work, and the last to leave stops it. */
  join(name: string | undefined, listener: Listener): void {
    if (listener.closed) return;
    this.overhear(name, listener);
    this.#members.add(listener);
    listener.add(() => {
      if (!this.#members.delete(listener) || this.isPresent) return;
      this.#ending = undefined;
      this.hold(() => this.#work.stop());
    });
    if (this.#members.size === 1) this.hold(() => this.#work.start());
  }

  /** This listener gets events, but neither keeps the work running nor hears of its end. */
  overhear(name: string | undefined, listener: Listener): void {
    this.#listeners.set(name, this.#listenersOf(name).concat(listener));
    listener.add(() => {
      const others = this.#listenersOf(name).filter((other) => other !== listener);
      if (others.length > 0) this.#listeners.set(name, others);
      else this.#listeners.delete(name);
    });
  }

  emit(event: FleetEvent): void {
    this.#pending.push(event);
    this.#handOut();
  }

  /** Completes or errors the members, after the events that are still pending. Call it once the work has stopped. */
  end(ending: Ending): void {
    this.#ending ??= ending;
    this.#handOut();
  }

  /** Keeps events back until `change` is over, so that no listener acts on a fleet that is half changed. */
  hold(change: () => void): void {
    this.#holds++;
    try {
      change();
    } finally {
      this.#holds--;
      this.#handOut();
    }
  }

  #listenersOf(name: string | undefined): readonly Listener[] {
    return this.#listeners.get(name) ?? NOBODY;
  }

  #handOut(): void {
    if (this.#holds > 0) return;
    this.#holds++;
    // An array's iterator also visits what is added on the way.
    for (const event of this.#pending) {
      const ofDevice = this.#listenersOf(event.name);
      for (const listener of this.#listenersOf(undefined)) listener.next(event);
      for (const listener of ofDevice) listener.next(event);
    }
    this.#pending.length = 0;
    this.#holds--;

    const ending = this.#ending;
    if (!ending) return;
    this.#ending = undefined;
    // The members are cleared first, so that a listener that subscribes again at once, as under `retry`, starts a new
    // run.
    const members = [...this.#members];
    this.#members.clear();
    this.hold(() => members.forEach(ending));
  }
}
