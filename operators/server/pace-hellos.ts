import { identity, type MonoTypeOperatorFunction, Subscription } from 'rxjs';
import type { VerifiedHello } from '../../lib/admission/hello-gate.js';
import { HelloQueue } from '../../lib/admission/hello-queue.js';
import type { Input } from '../per-peer/inputs.js';
import { operate } from '../util/operate.js';
import type { ServerEndpoint } from './server-endpoint.js';

/** Each costs up to a few milliseconds, in which no established session is served. */
const HELLOS_PER_TURN = 8;

/**
 * Begins only a few handshakes in one turn of the event loop. The other hellos wait here, not in the socket, where they
 * would hold up the records of all sessions and crowd them out. The later flights of a handshake need no pacing, since
 * they come only as fast as we answer hellos.
 *
 * ```text
 * source       (123456789AB)-m----     m a record of a session
 * paceHellos   (12345678)(9AB)m---
 * ```
 */
export function paceHellos(endpoint: ServerEndpoint): MonoTypeOperatorFunction<Input | VerifiedHello> {
  const { link, config, runtime, loop, table } = endpoint;
  // Other links may be synchronous, and their users may count on that.
  if (config.isConnection || !link.jitter) return identity;

  return operate((subscriber) => {
    const queue = new HelloQueue();
    let begun = 0;
    let nextTurn = Subscription.EMPTY;

    function begin(hello: VerifiedHello): void {
      // The timer is set early, so that a quiet server never has to wait for it.
      if (++begun === HELLOS_PER_TURN / 2) nextTurn = runtime.scheduler.schedule(() => loop.arrive(onTurn));
      subscriber.next(hello);
    }

    function onTurn(): void {
      begun = 0;
      for (let hello; begun < HELLOS_PER_TURN && (hello = queue.take());) begin(hello);
    }

    subscriber.add(() => nextTurn.unsubscribe());
    return {
      next(input) {
        if (!('hello' in input) || table.isUnderWay(input.hello, input.from)) subscriber.next(input);
        else if (begun < HELLOS_PER_TURN) begin(input);
        else if (!queue.add(input)) runtime.dropped('overflow', input.from);
      },
    };
  });
}
