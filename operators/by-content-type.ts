import { Observable, type OperatorFunction, type Subscriber } from 'rxjs';
import type { OpenRecord } from '../lib/record/record.js';
import { LightSubject } from './internal/plumbing/light-subject.js';
import { type Handlers, listen } from './internal/plumbing/operate.js';

type Branch = OperatorFunction<OpenRecord, unknown>;
type OutputOf<B> = B extends OperatorFunction<OpenRecord, infer Output> ? Output : never;

/**
 * Runs the branches side by side on one subscription to the records, and merges what they emit. Each
 * branch picks its own content type, and still sees the others, which are signs of life to `heartbeat`.
 * One that is `undefined` is left out. Completes when all branches have, and errors when one does.
 *
 * @example
 * records.pipe(byContentType(heartbeat(modes), applicationData(), alerts()), closing());
 */
export function byContentType<Branches extends (Branch | undefined)[]>(
  ...given: Branches
): OperatorFunction<OpenRecord, OutputOf<Branches[number]>> {
  const branches = given.filter((branch) => branch !== undefined);
  return (source) =>
    new Observable((subscriber) => {
      if (branches.length === 0) subscriber.complete();
      const merge = new Merge<OutputOf<Branches[number]>>(branches.length);
      const feeds = branches.map((branch) => {
        const feed = new LightSubject<OpenRecord>();
        listen(branch(feed) as Observable<OutputOf<Branches[number]>>, subscriber, merge);
        return feed;
      });
      listen(source, subscriber, new Fan(feeds));
    });
}

class Fan implements Handlers<OpenRecord, unknown> {
  readonly #feeds: readonly LightSubject<OpenRecord>[];

  constructor(feeds: readonly LightSubject<OpenRecord>[]) {
    this.#feeds = feeds;
  }

  next(record: OpenRecord): void {
    for (const feed of this.#feeds) feed.next(record);
  }

  error(error: unknown): void {
    for (const feed of this.#feeds) feed.error(error);
  }

  complete(): void {
    for (const feed of this.#feeds) feed.complete();
  }
}

class Merge<T> implements Handlers<T, T> {
  #running: number;

  constructor(branches: number) {
    this.#running = branches;
  }

  next(output: T, out: Subscriber<T>): void {
    out.next(output);
  }

  complete(out: Subscriber<T>): void {
    if (--this.#running === 0) out.complete();
  }
}
