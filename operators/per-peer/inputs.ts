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
 * The first stage, where records, deadlines and commands meet. `setup` returns the function that finds the peer of each
 * record. Deadlines and commands come from the endpoint. When the source ends, the link has ended, and every peer gets
 * `link_closed`.
 */
export function inputs<In>(
  endpoint: Endpoint,
  setup: (subscriber: Subscriber<Signal>) => (input: In) => void,
): OperatorFunction<In, Signal> {
  return (source) =>
    new Observable((subscriber) => {
      function onLinkClosed(cause: unknown = 'The input has ended.'): void {
        endpoint.commandAll({ type: 'link_closed', error: asDtlsError(cause, 'transport_failed') });
        // A link with one peer ends only when that peer has closed, so records that still wait can be read first.
        if (endpoint.side === 'server' && !endpoint.config.isConnection) subscriber.complete();
      }
      endpoint.input = (signal) => subscriber.next(signal);
      return source.subscribe({ next: setup(subscriber), error: onLinkClosed, complete: onLinkClosed });
    });
}
