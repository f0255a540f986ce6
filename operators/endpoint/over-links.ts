import { defer, type Observable, type OperatorFunction, Subscription } from 'rxjs';
import { asDtlsError, DtlsError } from '../../lib/base/errors.js';
import type { Side } from '../../lib/handshake/side.js';
import type { Link } from '../../transports/common/link.js';
import type { Session } from '../types/session.js';
import { operate } from '../util/operate.js';
import type { Endpoint } from './endpoint.js';

/**
 * `mergeMap` over the links of a transport, with two differences. The work on a link is torn down before
 * the transport is, so close_notify still finds an open socket. And that work hears of a transport error
 * first, so sessions close with their true cause. A client takes only the first link, and ends with it.
 */
export function overLinks<E extends Endpoint>(
  side: Side,
  endpointOf: (link: Link) => E,
  pipeline: (endpoint: E) => Observable<Session>,
): OperatorFunction<Link, Session> {
  return operate((subscriber) => {
    const endpoints = new Set<E>();
    const work = new Subscription();
    subscriber.add(work);
    let isLastLink = false;

    function completeIfDone(): void {
      if (isLastLink && endpoints.size === 0) subscriber.complete();
    }

    return {
      next(link) {
        if (isLastLink) return;
        isLastLink = side === 'client';
        const endpoint = endpointOf(link);
        const job = new Subscription(() => endpoints.delete(endpoint));
        endpoints.add(endpoint);
        work.add(job);
        endpoint.open(job, () =>
          defer(() => pipeline(endpoint)).subscribe({
            next: (session) => subscriber.next(session),
            error: (error) => subscriber.error(error),
            complete() {
              job.unsubscribe();
              completeIfDone();
            },
          }),
        );
      },
      error(cause) {
        const error = asDtlsError(cause, 'transport_failed');
        for (const { io } of endpoints) io.fail(error);
        subscriber.error(error);
      },
      complete() {
        if (side === 'client' && !isLastLink) {
          subscriber.error(new DtlsError('transport_failed', 'The transport ended without a link.'));
        }
        isLastLink = true;
        completeIfDone();
      },
    };
  });
}
