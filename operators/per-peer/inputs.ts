import { Observable, type OperatorFunction, type Subscriber } from 'rxjs';
import { asDtlsError } from '../../lib/base/errors.js';
import type { WireRecord } from '../../lib/record/record.js';
import type { Datagram } from '../../transports/common/link.js';
import type { Endpoint } from '../endpoint/endpoint.js';
import type { Signal, Value } from '../endpoint/signal.js';

/** A record of DTLS, or a piece of the stream of TLS. */
export type Input = WireRecord | Datagram;

export const valueOf = (input: Input): Value =>
  'data' in input ? { type: 'bytes', data: input.data } : { type: 'wire', record: input };

/**
 * The first stage, where the three inputs meet. `setup` gives the function that finds the peer of each record. The
 * endpoint has the deadlines and the commands. The end of the source is the end of the link, which every peer is told.
 */
export function inputs<In>(
  endpoint: Endpoint,
  setup: (subscriber: Subscriber<Signal>) => (input: In) => void,
): OperatorFunction<In, Signal> {
  return (source) =>
    new Observable((subscriber) => {
      function onLinkClosed(cause: unknown = 'The input has ended.'): void {
        endpoint.commandAll({ type: 'link_closed', error: asDtlsError(cause, 'transport_failed') });
        // A link with one peer ends when that has closed, which may be after the records that still wait.
        if (endpoint.side === 'server' && !endpoint.config.isConnection) subscriber.complete();
      }
      endpoint.input = (signal) => subscriber.next(signal);
      return source.subscribe({ next: setup(subscriber), error: onLinkClosed, complete: onLinkClosed });
    });
}
