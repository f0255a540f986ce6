import { type MonoTypeOperatorFunction, Observable, type Subscription } from 'rxjs';
import type { Endpoint } from '../endpoint/endpoint.js';
import type { PeerState } from '../endpoint/peer-state.js';
import { type Signal, signalOf, type Value } from '../endpoint/signal.js';

export type Stage = MonoTypeOperatorFunction<Signal>;

/** A handler for each type of value that the stage deals with. */
type Handlers = {
  readonly [Type in Value['type']]?: (value: Value & { readonly type: Type }, peer: PeerState) => void;
};

export interface StageHandlers {
  /** Handlers for the values that end at this stage. */
  readonly take?: Handlers;
  /**
   * Handlers for values that go on to the next stage, behind whatever the handler has emitted. A value that has no
   * handler goes on too.
   */
  readonly watch?: Handlers;
  /** `send` commands enter the pipeline at the first stage that sets this. */
  readonly takesMessages?: true;
}

export interface Output {
  readonly emit: (peer: PeerState, value: Value) => void;
  /** Emits what a step has returned, and sees to it that the peer is woken by `deadline`. */
  readonly apply: (peer: PeerState, effects: readonly Value[], deadline?: number) => void;
  /** The stage's subscription, which ends with the link. */
  readonly subscription: Subscription;
}

/** The only types of value that stages still handle for a peer that has closed. */
export const AFTER_CLOSE = new Set<Value['type']>([
  'last_alert',
  'transmit',
  'sealed',
  'sctp_message',
  'drop',
  'closed',
  'done',
]);

/** Makes a stage that is subscribed once for a link. Whatever a handler throws closes the peer that it was handling. */
export function stage(endpoint: Endpoint, setup: (output: Output) => StageHandlers): Stage {
  return (source) =>
    new Observable<Signal>((subscriber) => {
      function emit(peer: PeerState, value: Value): void {
        switch (value.type) {
          case 'fail':
            return endpoint.fail(peer, value.error);
          case 'read_keys':
            peer.readKeys = value.keys;
            return endpoint.submit(peer, { type: 'read' });
          // The stages that wait for these results, `pathMtu` and `migration`, come before `heartbeat`.
          case 'probed':
          case 'challenged':
            return endpoint.submit(peer, value);
          default:
            return subscriber.next(signalOf(peer, value));
        }
      }

      function apply(peer: PeerState, effects: readonly Value[], deadline = Infinity): void {
        endpoint.timer.wake(peer, deadline);
        for (const effect of effects) emit(peer, effect);
      }

      const { take = {}, watch = {}, takesMessages } = setup({ emit, apply, subscription: subscriber });
      const handlers = new Map<
        string,
        { readonly handle: (value: never, peer: PeerState) => void; readonly passes: boolean }
      >();
      for (const [type, handle] of Object.entries(take)) handlers.set(type, { handle, passes: false });
      for (const [type, handle] of Object.entries(watch)) handlers.set(type, { handle, passes: true });

      function next(signal: Signal): void {
        const { type, peer, value } = signal;
        const handler = handlers.get(type);
        if (handler && (!peer.closed || AFTER_CLOSE.has(type))) {
          try {
            handler.handle(value as never, peer);
          } catch (error) {
            if (type !== 'end') return endpoint.fail(peer, error);
          }
        }
        if (handler?.passes !== false) subscriber.next(signal);
      }

      if (takesMessages) endpoint.sendInput = next;
      return source.subscribe({
        next,
        error: (error) => subscriber.error(error),
        complete: () => subscriber.complete(),
      });
    });
}
