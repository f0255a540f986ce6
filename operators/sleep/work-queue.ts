import type { Observable } from 'rxjs';

/** `mergeMap` with a limit, except that an item is in it only once, and can leave while it waits. */
export class WorkQueue<T> {
  readonly #waiting = new Set<T>();
  readonly #running = new Set<T>();
  readonly #limit: number;
  readonly #work: (item: T) => Observable<never>;
  /** One iterator is kept, since a new iterator would first have to skip all deleted entries. */
  #cursor: Iterator<T, undefined> | undefined;
  #isStarting = false;

  /** `work` must not error. It is never cancelled, since a session may be halfway into the store. */
  constructor(limit: number, work: (item: T) => Observable<never>) {
    this.#limit = limit;
    this.#work = work;
  }

  get waiting(): number {
    return this.#waiting.size;
  }

  add(item: T): void {
    if (!this.#running.has(item)) this.#waiting.add(item);
    this.#startNext();
  }

  delete(item: T): void {
    this.#waiting.delete(item);
  }

  clear(): void {
    this.#waiting.clear();
  }

  #startNext(): void {
    if (this.#isStarting) return;
    this.#isStarting = true;
    while (this.#running.size < this.#limit && this.#waiting.size > 0) {
      const { done, value } = (this.#cursor ??= this.#waiting.values()).next();
      if (done) this.#cursor = undefined;
      else this.#start(value);
    }
    this.#isStarting = false;
  }

  #start(item: T): void {
    this.#waiting.delete(item);
    this.#running.add(item);
    this.#work(item).subscribe({
      complete: () => {
        this.#running.delete(item);
        this.#startNext();
      },
    });
  }
}
