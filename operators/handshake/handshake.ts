import { Observable, type OperatorFunction } from 'rxjs';
import { asDtlsError, DtlsError } from '../../lib/base/errors.js';
import type { Established } from '../../lib/handshake/established.js';
import type { Effect, Handshaker, Step } from '../../lib/handshake/machine.js';
import type { HandshakeMessage, MessageName } from '../../lib/messages/message.js';
import { isPlain, settle } from '../util/eventual.js';
import { listen } from '../util/operate.js';

/**
 * What {@link handshake} emits. Later releases may add types.
 *
 * | `type` | Means |
 * | --- | --- |
 * | `send_record` | Send this `record`. {@link flights} gathers these events. |
 * | `read_epoch` | Add this `epoch` to the keys of {@link openRecords}. |
 * | `selected` | The hellos have settled on 1.3. A role of 1.2 never emits it. |
 * | `resumable` | A store holds the session. Call `forget` if the session ends with a fatal alert. |
 * | `paused` | A hook or the crypto provider has not answered yet. |
 * | `awaiting` | The handshake waits for the peer's next `message`. |
 * | `established` | The handshake has succeeded. |
 *
 * In the last two events, `after` is the message_seq of the peer's message that has just been dealt with. All the
 * events that this message called for have been emitted by then.
 */
export type HandshakeEvent =
  | Effect
  | { readonly type: 'paused' }
  | { readonly type: 'awaiting'; readonly message: MessageName; readonly after: number | undefined }
  | { readonly type: 'established'; readonly established: Established; readonly after: number | undefined };

declare const opaque: unique symbol;

/** One side's part in a handshake. It is opaque, and comes from {@link clientRole} or {@link serverRole}. */
export interface HandshakeRole {
  /** @internal It is called anew for each subscription. */
  begin(): Step<Handshaker>;
  /** @internal Runs the work that follows a hook's late answer, which is a chance to keep other input out meanwhile. */
  readonly resume?: (work: () => void) => void;
  readonly [opaque]?: never;
}

/**
 * Runs one side of a handshake over the peer's messages. It emits the records to send, the keys to read with, and the
 * message that it awaits next. At the end it emits `established` and completes. While a hook has not answered, the
 * peer's messages wait. It errors with a `DtlsError` if the peer is refused or the source ends first. It has no timer:
 * {@link retransmit} adds one.
 *
 * @example
 * messages.pipe(handshake(clientRole({ protocol: '1.2', psk }, link.remote)), flights());
 */
export function handshake(role: HandshakeRole): OperatorFunction<HandshakeMessage, HandshakeEvent> {
  const { resume = (work: () => void): void => work() } = role;
  return (messages) =>
    new Observable((subscriber) => {
      // The queue is bounded by `reassemble`, which limits the bytes and the messages that it lets through.
      const queue: HandshakeMessage[] = [];
      /** The state that awaits the next message. It is `undefined` while a step runs. */
      let idle: Handshaker | undefined;
      let begun = false;
      let ended = false;

      type Move = Step<Handshaker | Established>;

      function run(step: Move, after: number | undefined, enter = () => step.next()): void {
        try {
          let result = enter();
          for (
            ;
            !result.done;
            result = step.next(result.value.type === 'wait' ? result.value.value : undefined)
          ) {
            if (result.value.type !== 'wait') {
              subscriber.next(result.value);
            } else if (!isPlain(result.value.value)) {
              pause(step, after, result.value.value);
              return;
            }
            if (subscriber.closed) return;
          }
          arrive(result.value, after);
        } catch (error) {
          subscriber.error(asDtlsError(error));
        }
      }

      function pause(step: Move, after: number | undefined, pending: unknown): void {
        subscriber.next({ type: 'paused' });
        subscriber.add(
          settle(pending).subscribe({
            next: (value) => resume(() => run(step, after, () => step.next(value))),
            error: (error) => resume(() => run(step, after, () => step.throw(error))),
          }),
        );
      }

      function arrive(state: Handshaker | Established, after: number | undefined): void {
        if ('awaiting' in state) {
          subscriber.next({ type: 'awaiting', message: state.awaiting, after });
          idle = state;
          proceed();
        } else {
          subscriber.next({ type: 'established', established: state, after });
          subscriber.complete();
        }
      }

      function proceed(): void {
        const state = idle;
        if (state === undefined || subscriber.closed) return;
        const message = queue.shift();
        if (message) {
          idle = undefined;
          run(state.receive(message), message.sequence);
        } else if (ended) {
          subscriber.error(
            new DtlsError('transport_failed', `The input ended before the peer's ${state.awaiting}.`),
          );
        }
      }

      /**
       * Runs the first step after subscribing to the messages, since the peer may answer synchronously. A message that
       * arrives during the subscription runs the step sooner.
       */
      function begin(): void {
        if (begun || subscriber.closed) return;
        begun = true;
        run(firstStep(role), undefined);
      }

      listen(messages, subscriber, {
        next(message) {
          queue.push(message);
          begin();
          proceed();
        },
        complete() {
          ended = true;
          proceed();
        },
      });
      begin();
    });
}

/** Calls the role inside the step, where an exception fails the handshake. */
function* firstStep(role: HandshakeRole): Step<Handshaker> {
  return yield* role.begin();
}
