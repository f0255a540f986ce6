import { type Observable, type OperatorFunction, Subscription } from 'rxjs';
import { asDtlsError } from '../../../lib/base/errors.js';
import type { Link } from '../../../transports/common/link.js';
import { operate } from '../plumbing/operate.js';
import { Port } from './port.js';
import type { Runtime } from './runtime.js';

/**
 * `mergeMap` over the links of a transport, with two differences. The work on a link is torn down before
 * the transport is, so close_notify still finds an open socket. And that work hears of a transport error
 * first, so sessions close with their true cause.
 */
export function overLinks<T>(
  runtime: Runtime,
  project: (port: Port, index: number) => Observable<T>,
): OperatorFunction<Link, T> {
  return operate((subscriber) => {
    const ports = new Set<Port>();
    const work = new Subscription();
    subscriber.add(work);
    let index = 0;
    let more = true;

    const completeIfDone = (): void => {
      if (!more && ports.size === 0) subscriber.complete();
    };

    return {
      next(link) {
        const port = new Port(link, runtime);
        const job = new Subscription(() => ports.delete(port));
        ports.add(port);
        work.add(job);
        port.turn(() => {
          const listening = port.open();
          job.add(
            project(port, index++).subscribe({
              next: (value) => subscriber.next(value),
              error: (error) => subscriber.error(error),
              complete() {
                job.unsubscribe();
                completeIfDone();
              },
            }),
          );
          // Last, since a link may stop sending once nobody listens to it.
          job.add(listening);
        });
      },
      error(cause) {
        const error = asDtlsError(cause, 'transport_failed');
        for (const port of ports) port.fail(error);
        subscriber.error(error);
      },
      complete() {
        more = false;
        completeIfDone();
      },
    };
  });
}
