import { noop, type Observable, type OperatorFunction, type SchedulerLike, Subscription } from 'rxjs';
import { steady } from '../../clock/steady-scheduler.js';
import type { DropListener } from '../../lib/base/drop.js';
import { type Drop, type Fail, NOTHING } from '../../lib/session/effects.js';
import { listen, operate } from './operate.js';

type Effects<Out> = readonly (Out | Drop | Fail)[];

/** The steps of one slice of `lib/session`, and the options of the operator that runs them. */
export interface Steps<State, In, Command, Out> {
  start(now: number): State;
  onValue(state: State, value: In, now: number): Effects<Out>;
  onCommand?(state: State, command: Command, now: number): Effects<Out>;
  onDeadline?(state: State, now: number): Effects<Out>;
  deadlineOf?(state: State): number;
  readonly commands?: Observable<Command> | undefined;
  readonly scheduler?: SchedulerLike | undefined;
  readonly onDrop?: DropListener | undefined;
}

const isDrop = (effect: { readonly type: string }): effect is Drop => effect.type === 'drop';
const isFail = (effect: { readonly type: string }): effect is Fail => effect.type === 'fail';

/**
 * An operator with one state for each subscription, which emits what the steps return. The stages of `per-peer` run
 * the same steps, with one state for each peer.
 */
export function stepping<State, In, Command, Out extends { readonly type: string }>(
  steps: Steps<State, In, Command, Out>,
): OperatorFunction<In, Out> {
  const scheduler = steady(steps.scheduler);
  return operate((subscriber) => {
    const state = steps.start(scheduler.now());
    /**
     * The steps that wait to run. An answer may come while its question is being emitted, and must follow the effects
     * of the earlier step.
     */
    const waiting: ((now: number) => Effects<Out>)[] = [];
    let timer = Subscription.EMPTY;
    let timerDue = Infinity;

    function run(step: (now: number) => Effects<Out>): void {
      if (waiting.push(step) > 1) return;
      try {
        for (let next; !subscriber.closed && (next = waiting[0]); waiting.shift()) {
          const effects = next(scheduler.now());
          setTimer();
          for (const effect of effects) {
            if (isDrop(effect)) steps.onDrop?.(effect.reason);
            else if (isFail(effect)) subscriber.error(effect.error);
            else subscriber.next(effect);
          }
        }
      } catch (error) {
        subscriber.error(error);
      }
    }

    /** A deadline that has moved later keeps its timer, since most deadlines move with every record. */
    function setTimer(): void {
      const due = steps.deadlineOf?.(state) ?? Infinity;
      if (due >= timerDue && due !== Infinity) return;
      timer.unsubscribe();
      timerDue = due;
      if (due === Infinity) return;
      timer = scheduler.schedule(
        () => {
          timerDue = Infinity;
          run((now) => steps.onDeadline?.(state, now) ?? NOTHING);
        },
        Math.max(0, due - scheduler.now()),
      );
    }

    subscriber.add(() => timer.unsubscribe());
    setTimer();
    if (steps.commands) {
      listen(steps.commands, subscriber, {
        next: (command) => run((now) => steps.onCommand?.(state, command, now) ?? NOTHING),
        complete: noop,
      });
    }
    return { next: (value) => run((now) => steps.onValue(state, value, now)) };
  });
}
