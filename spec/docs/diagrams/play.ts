import { expect } from 'chai';
import { catchError, Subscription, throwError } from 'rxjs';
import { TestScheduler } from 'rxjs/testing';

export const FRAME = 1000;

/**
 * Runs a diagram, and throws unless it is true. `scene` gets `input(name)`, a line as a hot Observable of its letters, and
 * `keep(observable)`, which subscribes until the diagram ends. It returns an Observable of letters for each other line.
 * A `#` stands for an error whose code the prose names. Gives the names of the lines that were expected.
 */
export function play({ lines, options, prose }, scene) {
  const scheduler = new TestScheduler((actual, expected) => {
    const show = (events) =>
      events.map(
        ({ frame, notification: { kind, value, error } }) => `${frame / FRAME}: ${value ?? error ?? kind}`,
      );
    expect(show(actual)).to.deep.equal(show(expected));
  });
  const frames = Math.max(...Object.values(lines).map(({ length }) => length));
  const named = catchError((error) =>
    throwError(() => (prose.includes(`\`${error.code}\``) ? 'error' : error)),
  );

  return scheduler.run(({ hot, expectObservable }) => {
    // `run` puts the old value back.
    TestScheduler.frameTimeFactor = FRAME;
    const inputs = new Map();
    const input = (name) => inputs.get(name) ?? inputs.set(name, hot(lines[name])).get(name);
    const kept = new Subscription();
    const keep = (observable) => kept.add(observable.subscribe());
    const outputs = scene({ input, keep, options, scheduler });

    expect([...inputs.keys(), ...Object.keys(outputs)], 'the lines in use').to.have.members(
      Object.keys(lines),
    );
    for (const [name, output] of Object.entries(outputs)) {
      expectObservable(output.pipe(named), `^${'-'.repeat(frames - 1)}!`).toBe(lines[name]);
    }
    scheduler.schedule(() => kept.unsubscribe(), frames * FRAME);
    return Object.keys(outputs);
  });
}
