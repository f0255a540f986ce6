import { Observable, type OperatorFunction, Subject } from 'rxjs';
import type { OpenRecord } from '../lib/record/record.js';
import { subscribeFor } from './internal/operate.js';

type Branch = OperatorFunction<OpenRecord, unknown>;
type OutputOf<B> = B extends OperatorFunction<OpenRecord, infer Output> ? Output : never;

/**
 * Runs the branches side by side on one subscription to the records, and merges what they emit. Each
 * branch picks its own content type, and still sees the others, which are signs of life to `heartbeat`.
 * Completes when all branches have, and errors when one does.
 *
 * @example
 * records.pipe(byContentType(heartbeat(modes), applicationData(), alerts()), closing());
 */
export function byContentType<Branches extends Branch[]>(
  ...branches: Branches
): OperatorFunction<OpenRecord, OutputOf<Branches[number]>> {
  return (source) =>
    new Observable((subscriber) => {
      const records = new Subject<OpenRecord>();
      let running = branches.length;
      if (running === 0) subscriber.complete();
      const merged = {
        next: (output: unknown) => subscriber.next(output as OutputOf<Branches[number]>),
        error: (error: unknown) => subscriber.error(error),
        complete() {
          if (--running === 0) subscriber.complete();
        },
      };
      for (const branch of branches) subscriber.add(branch(records).subscribe(merged));
      subscribeFor(subscriber, source, records);
    });
}
