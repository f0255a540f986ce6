import { BehaviorSubject, filter, map, tap } from 'rxjs';
import { observe } from '../../support/marbles.js';
import { onTeardown } from './teardown.js';
import { awaited } from './wait.js';

/** Like `observe`, until the test ends. `until` waits for `read` to find something truthy in what has been seen. */
export function watch(source) {
  const changes = new BehaviorSubject(undefined);
  const changed = () => queueMicrotask(() => changes.next(undefined));
  const seen = observe(source.pipe(tap({ next: changed, finalize: changed })));
  onTeardown(() => seen.subscription.unsubscribe());
  const until = (read) =>
    awaited(
      changes.pipe(
        map(() => read(seen)),
        filter(Boolean),
      ),
      () => `${read} after ${seen.values.length} values and the error ${seen.error}`,
    );
  return Object.assign(seen, { until });
}
