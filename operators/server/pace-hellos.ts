import { identity, type MonoTypeOperatorFunction, Subscription, take } from 'rxjs';
import type { VerifiedHello } from '../../lib/admission/hello-gate.js';
import { HelloQueue } from '../../lib/admission/hello-queue.js';
import type { Input } from '../per-peer/inputs.js';
import { operate } from '../util/operate.js';
import type { ServerEndpoint } from './server-endpoint.js';

/** Each hello costs up to a few milliseconds, in which no established session is served. */
const HELLOS_PER_TURN = 8;

/**
 * Begins only a few handshakes in one turn of the event loop. The other hellos wait here, not in the socket, where they
 * would hold up the records of all sessions and crowd them out. The later flights of a handshake need no pacing, since
 * they come only as fast as we answer hellos.
 *
 * For example, if eleven hellos arrive together, eight pass at once and three pass in the next turn. The records of
 * established sessions never wait.
 */
export function paceHellos(endpoint: ServerEndpoint): MonoTypeOperatorFunction<Input | VerifiedHello> {
  const { link, runtime, loop, table } = endpoint;
  const nextTurn = link.nextTurn?.pipe(take(1));
  if (!nextTurn) return identity;

  /** A hello that is repeated or replayed costs little, and must not take a new hello's place in the queue. */
  const beginsHandshake = (hello: VerifiedHello): boolean =>
    !table.isUnderWay(hello.hello, hello.from) && !table.isStale(hello);

  return operate((subscriber) => {
    const queue = new HelloQueue();
    let begun = 0;
    let waiting = Subscription.EMPTY;

    const begin = (hello: VerifiedHello): void => {
      // The next turn is asked for at half of the limit. A quiet server then seldom asks, and never has to wait.
      if (++begun === HELLOS_PER_TURN / 2) waiting = nextTurn.subscribe(() => loop.arrive(onTurn));
      subscriber.next(hello);
    };

    function onTurn(): void {
      begun = 0;
      for (let hello; begun < HELLOS_PER_TURN && (hello = queue.take());) begin(hello);
    }

    subscriber.add(() => waiting.unsubscribe());
    return {
      next(input) {
        if (!('hello' in input) || !beginsHandshake(input)) subscriber.next(input);
        else if (begun < HELLOS_PER_TURN) begin(input);
        else if (!queue.add(input)) runtime.dropped('overflow', input.from);
      },
    };
  });
}
