import { expect } from 'chai';
import { catchError, EMPTY, from, Subject, take, tap, throwError } from 'rxjs';
import { TestScheduler } from 'rxjs/testing';
import { DtlsError } from '../../lib/base/errors.js';
import { Clock } from './world.js';

/**
 * Runs the operator that `make` returns, and compares what happens with a picture. One frame is 1 ms.
 *
 * - `source`: its input.
 * - `signal`: a second input, which `make` may hand to it. It must be let go of in the end.
 * - `output`: what it emits. A `DtlsError` shows as its code, and must equal `error`.
 * - `report`: the first argument of each call to the `report` that `make` may hand to it.
 * - `listen`: its subscription to the source. Unless the output ends, `!` is where we unsubscribe.
 */
export function expectMarbles(make, picture, values = undefined) {
  const { source, signal = '', output, report = '', listen, error = 'error' } = picture;
  const scheduler = new TestScheduler((actual, expected) => expect(actual).to.deep.equal(expected));
  scheduler.run(({ hot, cold, expectObservable, expectSubscriptions, flush }) => {
    const [sources, signals, reports] = [hot(source, values), hot(signal, values), new Subject()];
    const result = sources.pipe(
      make({ scheduler, cold, signal: signals, report: (value) => reports.next(value) }),
      catchError((cause) => throwError(() => (cause instanceof DtlsError ? cause.code : cause))),
    );
    expectObservable(reports).toBe(report, values);
    expectObservable(result, /[|#]/.test(output) ? undefined : listen).toBe(output, values, error);
    expectSubscriptions(sources.subscriptions).toBe(listen);
    flush();
    expect(signals.observed, 'the signal has a subscriber left').to.be.false;
  });
}

/** Subscribes, and keeps what comes. */
export function observe(observable) {
  const seen = { values: [], error: undefined, completed: false, subscription: undefined };
  seen.subscription = observable.subscribe({
    next: (value) => seen.values.push(value),
    error: (error) => (seen.error = error),
    complete: () => (seen.completed = true),
  });
  return seen;
}

/** All that `operator` emits for a synchronous source. It must complete. */
export function outputOf(operator, inputs) {
  const { values, error, completed } = observe(from(inputs).pipe(operator));
  if (error !== undefined) throw error;
  expect(completed, 'completed').to.be.true;
  return values;
}

/**
 * What every operator owes its users.
 *
 * - `make` takes options, and returns the operator.
 * - `inputs` are values from which it makes `emits` values.
 * - `callbacks` has, for each option that is a function, inputs that get it called.
 * - `ends: false` is for an operator that gives the end of its source a meaning of its own.
 */
export function keepsOperatorContract(make, { inputs, emits, callbacks = {}, ends = true }) {
  describe('as any operator', () => {
    const failure = new Error('failure');
    let clock;
    const create = (options = {}) => make({ scheduler: clock, ...options });
    beforeEach(() => (clock = new Clock()));
    afterEach(() => expect(clock.pending, 'timers left').to.equal(0));

    if (ends) {
      it('completes in silence when its source is empty', () => {
        expect(outputOf(create(), EMPTY)).to.be.empty;
      });

      it('errors when its source does', () => {
        expectMarbles(({ scheduler }) => make({ scheduler }), { source: '-#', output: '-#', listen: '^!' });
      });
    }

    it('keeps up with a synchronous source, afresh for each subscription', () => {
      const operator = create();
      expect(outputOf(operator, inputs)).to.have.length(emits);
      expect(outputOf(operator, inputs)).to.have.length(emits);
    });

    if (emits > 0) {
      it('stops a synchronous source once its subscriber has had enough', () => {
        let pulled = 0;
        const source = from([...inputs, ...inputs]).pipe(tap(() => pulled++));
        expect(outputOf(take(1), source.pipe(create()))).to.have.length(1);
        expect(pulled).to.be.at.most(inputs.length);
      });
    }

    it('lets go of its source and its timers when unsubscribed early', () => {
      const source = new Subject();
      const { subscription } = observe(source.pipe(create()));
      source.next(inputs[0]);
      expect(source.observed).to.be.true;
      subscription.unsubscribe();
      expect(source.observed).to.be.false;
      expect(clock.pending).to.equal(0);
    });

    for (const [name, triggers] of Object.entries(callbacks)) {
      it(`errors with what ${name} throws`, () => {
        const source = new Subject();
        const thrower = () => {
          throw failure;
        };
        const seen = observe(source.pipe(create({ [name]: thrower })));
        for (const value of triggers) source.next(value);
        clock.advance(600_000);
        expect(seen.error?.cause ?? seen.error).to.equal(failure);
        expect(source.observed).to.be.false;
      });
    }
  });
}
