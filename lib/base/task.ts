/** Anything with `subscribe`, so that `lib/` can name Observables without importing RxJS. */
export interface Subscribable<T> {
  subscribe(observer: { next(value: T): void; error(error: unknown): void; complete(): void }): {
    unsubscribe(): void;
  };
}

/** What a hook may return: a value, a promise, or an Observable whose first value counts. */
export type Eventual<T> = T | PromiseLike<T> | Subscribable<T>;

export interface Wait {
  readonly type: 'wait';
  readonly value: unknown;
}

/**
 * A computation that may have to wait. Whoever runs it resumes it with each awaited value, at once if
 * the value is plain. Unlike an async function, it stays synchronous when nothing in it is asynchronous.
 */
export type Task<T> = Generator<Wait, T, unknown>;

/** The `await` of a task: `const valid = yield* wait(crypto.verify(...))`. */
export function* wait<T>(value: Eventual<T>): Task<T> {
  return (yield { type: 'wait', value }) as T;
}

/** Like `then`, but synchronous for a plain value. */
export function andThen<T, U>(value: T | Promise<T>, use: (value: T) => U | Promise<U>): U | Promise<U> {
  return value instanceof Promise ? value.then(use) : use(value);
}
