import { merge, type Observable, type OperatorFunction, Subject } from 'rxjs';
import type { OpenRecord } from '../../lib/record/record.js';
import { operate } from '../util/operate.js';

type Branch = OperatorFunction<OpenRecord, unknown>;
type OutputOf<B> = B extends OperatorFunction<OpenRecord, infer Output> ? Output : never;

/**
 * Runs several operators side by side on one subscription to the records, and merges what they emit. Every branch sees
 * every record and picks out its own content type, since any record is a sign of life to {@link heartbeat}. A branch
 * that is `undefined` is left out. Completes when all branches have completed, and errors when any branch errors.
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
