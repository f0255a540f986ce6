import { expect } from 'chai';
import { defer, filter, identity, ignoreElements, merge, Subject, tap } from 'rxjs';
import { DtlsError } from '../../index.js';
import { pathMtu } from '../../operators/index.js';
import { expectMarbles, keepsOperatorContract, observe } from '../support/marbles.js';
import { Clock } from '../support/world.js';

/** With this overhead, the smallest probe has 40 bytes. */
const overhead = 5;
const search = (max) => ({ type: 'search', assumed: max, overhead, maxContent: max - overhead });
const probe = (size, timeout = 1000) => ({ type: 'probe', size, overhead, timeout });
const probed = (probe, rtt) => ({ type: 'probed', probe, rtt });
const pathSize = (state, size) => ({ type: 'path_size', state, size });

describe('pathMtu', () => {
  const values = {
    // Search among two sizes: the small and the large probe, and each as the result.
    x: search(41),
    s: probe(40),
    L: probe(41),
    f: pathSize('found', 40),
    F: pathSize('found', 41),
    // The path carries both, only the small one, or nothing.
    2: { mtu: 41, rtt: 1 },
    1: { mtu: 40, rtt: 1 },
    0: { mtu: 0 },
  };
  const withoutProbes = filter(({ type }) => type !== 'probe');

  /** `signal` sets the path, which gives each probe its result as `heartbeat` would. */
  function check(picture, moreValues = {}, { show = identity, ...timers } = {}) {
    const stage =
      ({ scheduler, signal }) =>
      (searches) =>
        defer(() => {
          const results = new Subject();
          let path;
          const carry = (step) => {
            if (step.type !== 'probe') return;
            const rtt = step.size <= path.mtu && path.rtt < step.timeout ? path.rtt : undefined;
            scheduler.schedule(() => results.next(probed(step, rtt)), rtt ?? step.timeout);
          };
          const changes = signal.pipe(
            tap((next) => (path = next)),
            ignoreElements(),
          );
          return merge(changes, searches, results).pipe(pathMtu({ scheduler, ...timers }), tap(carry), show);
        });
    expectMarbles(stage, picture, { ...values, ...moreValues });
  }

  it('does nothing until it is told to search', () => {
    check({ signal: '2', source: '60m x', output: '60m sLLF', listen: '^ 60m ---!' });
  });

  it('takes a size for too large after repeated losses, each with a small probe answered after it', () => {
    check({
      signal: '1',
      source: '-x',
      output: `-sL 999ms L ${'999ms sL '.repeat(5)} 999ms ssf`,
      listen: '^ 10s !',
    });
  });

  describe("a probe's timeout (RFC 8899 §5.1.1)", () => {
    const backedOff = { a: probe(40, 2000), b: probe(40, 4000), c: probe(40, 8000), d: probe(40, 15_000) };

    it('doubles from 1 s up to 15 s while even the smallest probe is lost', () => {
      const output = '-s 999ms a 1999ms b 3999ms c 7999ms d 14999ms d 14999ms d';
      check({ signal: '0', source: '-x', output, listen: '^ 46s !' }, backedOff);
    });

    it('falls back to 1 s with the first quick answer', () => {
      const output = '-s 999ms a 1999ms bLLF';
      check({ signal: '0 2s 2', source: '-x', output, listen: '^ 10s !' }, backedOff);
    });

    it('is three round trips on a slow path', () => {
      const picture = { signal: 'p', source: '-x', output: '-s 499ms L 499ms L 499ms F', listen: '^ 10s !' };
      check(picture, { p: { mtu: 41, rtt: 500 }, L: probe(41, 1500) });
    });

    it('grows to meet a very slow path, but not above 15 s', () => {
      const output = '-s 999ms a 1999ms b 3999ms c 5999ms L 5999ms L 5999ms F';
      const slow = { ...backedOff, p: { mtu: 41, rtt: 6000 }, L: probe(41, 15_000) };
      check({ signal: 'p', source: '-x', output, listen: '^ 30s !' }, slow);
    });
  });

  describe('once it has found a size', () => {
    const timers = { confirmInterval: 5000, searchInterval: 10_000 };

    it('confirms it each confirmInterval, searches each searchInterval, and does not repeat the result', () => {
      const output = '-sLLF 4999ms L 5s LsLL 5s L 5s LsLL';
      check({ signal: '2', source: '-x', output, listen: '^ 21s !' }, {}, timers);
    });

    it('by default confirms each minute, and searches after ten', () => {
      const output = `-sLLF 59999ms L ${'60s L '.repeat(9)} sLL`;
      check({ signal: '2', source: '-x', output, listen: '^ 610s !' });
    });

    it('only ever confirms if searchInterval is Infinity', () => {
      const output = `-sLLF 4999ms L ${'5s L '.repeat(20)}`;
      check(
        { signal: '2', source: '-x', output, listen: '^ 106s !' },
        {},
        { ...timers, searchInterval: Infinity },
      );
    });

    it('finds that the path has grown at the next search, and not before', () => {
      const picture = { signal: '1 8s 2', source: '-x', output: '- 7008ms f 10004ms F', listen: '^ 20s !' };
      check(picture, {}, { ...timers, show: withoutProbes });
    });

    it('falls back as soon as a smaller size passes when the path has shrunk, and then finds it', () => {
      const picture = {
        signal: 'p 1s 2',
        source: '-x',
        output: '----G 12007ms R 6006ms F',
        listen: '^ 19s !',
      };
      const more = {
        x: search(42),
        p: { mtu: 42, rtt: 1 },
        G: pathSize('found', 42),
        R: pathSize('reduced', 41),
      };
      check(picture, more, { ...timers, show: withoutProbes });
    });

    it('keeps it through an outage', () => {
      const picture = { signal: '2 1s 0 10m 2', source: '-x', output: '----F', listen: '^ 12m !' };
      check(picture, {}, { ...timers, show: withoutProbes });
    });

    it('starts anew when told to, tells the result again, and forgets the old timer', () => {
      const picture = {
        signal: '2',
        source: '-x--- 4998ms x',
        output: '-sLLF 4998ms sLLF 4999ms L',
        listen: '^ 11s !',
      };
      check(picture, {}, timers);
    });
  });

  it('ignores the result of a probe from before the search began anew', () => {
    check({
      signal: '0 100ms 2',
      source: '-x 996ms x',
      output: '-s 996ms sLLF',
      listen: '^ 10s !',
    });
  });

  describe('with results given one by one', () => {
    let clock, inputs, seen;
    beforeEach(() => {
      [clock, inputs] = [new Clock(), new Subject()];
      seen = observe(inputs.pipe(pathMtu({ scheduler: clock })));
      inputs.next(values.x);
    });
    const answer = () => inputs.next(probed(seen.values.at(-1), 1));

    it('takes each result once, and none for a probe that only looks like its own', () => {
      inputs.next(probed(values.s, 1));
      expect(seen.values).to.deep.equal([values.s]);
      for (let i = 0; i < 3; i++) answer();
      inputs.next(probed(seen.values.at(-2), 1));
      expect(seen.values).to.deep.equal([values.s, values.L, values.L, values.F]);
    });

    it('lets go of the confirmation timer when its source completes', () => {
      for (let i = 0; i < 3; i++) answer();
      expect(clock.pending).to.equal(1);
      inputs.complete();
      expect(clock.pending).to.equal(0);
    });
  });

  it('takes results that come synchronously, and a new search in answer to a size', () => {
    const [scheduler, inputs] = [new Clock(), new Subject()];
    let isFound = false;
    const react = (step) => {
      if (step.type === 'path_size') {
        isFound = true;
        inputs.next(values.x);
      } else if (!isFound) {
        inputs.next(probed(step, 0));
      }
    };
    const seen = observe(inputs.pipe(pathMtu({ scheduler }), tap(react), withoutProbes));
    inputs.next(values.x);
    expect(seen.values).to.deep.equal([values.F]);
    expect(scheduler.pending, 'timers of the old search').to.equal(0);
  });

  it('throws on a wrong interval when it is made', () => {
    expect(() => pathMtu({ confirmInterval: 999 })).to.throw(DtlsError, 'confirmInterval');
    expect(() => pathMtu({ searchInterval: 59_999 })).to.throw(DtlsError, 'searchInterval');
  });

  keepsOperatorContract(pathMtu, { inputs: [values.x, probed(values.s, 1), values.x], emits: 2 });
});
