import { concat, defer, EMPTY, finalize, merge, type Observable, Subject } from 'rxjs';

/**
 * Does one piece of work at a time for each key, so that a record which comes while its session is on the way into the
 * store finds the session there. Only efficiency rests on this: the store's swap decides who holds a session.
 */
export class Turns {
  readonly #latest = new Map<string, Observable<never>>();

  /** Completes once no work is left. */
  get drained(): Observable<never> {
    return defer(() =>
      this.#latest.size === 0 ? EMPTY : concat(merge(...this.#latest.values()), this.drained),
    );
  }

  /** Lets new work begin without waiting for the work that is under way. */
  forget(): void {
    this.#latest.clear();
  }

  take<T>(key: string, work: Observable<T>): Observable<T> {
    return defer(() => {
      const [before = EMPTY, done] = [this.#latest.get(key), new Subject<never>()];
      this.#latest.set(key, done);
      return concat(before, work).pipe(
        finalize(() => {
          if (this.#latest.get(key) === done) this.#latest.delete(key);
          done.complete();
        }),
      );
    });
  }
}
