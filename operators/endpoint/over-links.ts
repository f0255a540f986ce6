import { defer, Observable, type OperatorFunction, Subscription } from 'rxjs';
import { asDtlsError, DtlsError } from '../../lib/base/errors.js';
import type { Side } from '../../lib/handshake/side.js';
import type { Link } from '../../transports/common/link.js';
import type { Session } from '../types/session.js';
import type { Endpoint } from './endpoint.js';

/**
 * `mergeMap` over the links of a transport, with two differences. Each endpoint is closed before the transport is
 * unsubscribed from, so close_notify still finds an open socket. And the endpoints hear of a transport error before the
 * subscriber does, so sessions close with their true cause. A client takes only the first link, and ends with it.
 */
export function overLinks<E extends Endpoint>(
  side: Side,
  endpointOf: (link: Link) => E,
  pipeline: (endpoint: E) => Observable<Session>,
): OperatorFunction<Link, Session> {
  return (links) =>
    new Observable((subscriber) => {
      const endpoints = new Set<E>();
      const transport = new Subscription();
      let isLastLink = false;

      /** If an input is passing the endpoint's stages, the endpoint closes when that pass is over. */
      function close(endpoint: E): void {
        endpoint.close(() => {
          endpoints.delete(endpoint);
          endIfDone();
        });
      }

      function endIfDone(): void {
        if (endpoints.size > 0) return;
        if (isLastLink) subscriber.complete();
        if (subscriber.closed) transport.unsubscribe();
      }

      function next(link: Link): void {
        if (isLastLink || subscriber.closed) return;
        isLastLink = side === 'client';
        const endpoint = endpointOf(link);
        endpoints.add(endpoint);
        endpoint.open(() =>
          defer(() => pipeline(endpoint)).subscribe({
            next: (session) => subscriber.next(session),
            error: (error) => subscriber.error(error),
            complete: () => close(endpoint),
          }),
        );
      }

      function error(cause: unknown): void {
        const error = asDtlsError(cause, 'transport_failed');
        for (const { io } of endpoints) io.fail(error);
        subscriber.error(error);
      }

      function complete(): void {
        if (side === 'client' && !isLastLink) {
          subscriber.error(new DtlsError('transport_failed', 'The transport ended without a link.'));
        }
        isLastLink = true;
        endIfDone();
      }

      subscriber.add(() => {
        [...endpoints].forEach(close);
        endIfDone();
      });
      const guarded = (link: Link): void => {
        try {
          next(link);
        } catch (cause) {
          subscriber.error(cause);
        }
      };
      transport.add(links.subscribe({ next: guarded, error, complete }));
    });
}
