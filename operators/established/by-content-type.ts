import { merge, type Observable, type OperatorFunction, Subject } from 'rxjs';
import type { OpenRecord } from '../../lib/record/record.js';
import { operate } from '../util/operate.js';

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
  return operate((subscriber) => {
    const records = new Subject<OpenRecord>();
    const outputs = merge(...branches.map((branch) => branch(records.asObservable())));
    subscriber.add((outputs as Observable<OutputOf<Branches[number]>>).subscribe(subscriber));
    return records;
  });
}
