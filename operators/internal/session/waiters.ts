import type { Subscriber } from 'rxjs';

/** Subscribers who wait for the same single result. One who joins while it is handed out waits for the next. */
export class Waiters<T> {
  #subscribers = new Set<Subscriber<T>>();

  add(subscriber: Subscriber<T>): void {
    const subscribers = this.#subscribers.add(subscriber);
    subscriber.add(() => subscribers.delete(subscriber));
  }

  resolve(value: T, first?: () => void): void {
    const subscribers = this.#take();
    first?.();
    for (const subscriber of subscribers) {
      subscriber.next(value);
      subscriber.complete();
    }
  }

  reject(error: unknown): void {
    for (const subscriber of this.#take()) subscriber.error(error);
  }

  #take(): Set<Subscriber<T>> {
    const subscribers = this.#subscribers;
    this.#subscribers = new Set();
    return subscribers;
  }
}
