import { expect } from 'chai';
import fc from 'fast-check';
import { ReplayWindow } from '../../../lib/record/replay-window.js';
import { forAll } from '../codec/support.js';

describe('ReplayWindow', () => {
  const LAST = 2 ** 48 - 1;

  it('reaches back exactly its size (RFC 6347 §4.1.2.6)', () => {
    const window = new ReplayWindow(64);
    window.mark(100);
    expect([36, 37, 99, 100, 101].map((one) => window.isFresh(one))).to.deep.equal([
      false,
      true,
      true,
      false,
      true,
    ]);
  });

  it('does not move when it is only asked', () => {
    const window = new ReplayWindow(64);
    window.isFresh(LAST);
    expect(window.isFresh(0)).to.be.true;
  });

  for (const [where, start] of Object.entries({
    'from 0': 0,
    'across 2^32': 2 ** 32 - 300,
    'near 2^48': LAST - 3000,
  })) {
    it(`agrees with a set of all numbers seen, ${where}, at any size and over any jump`, () => {
      const sizes = fc.oneof(fc.constantFrom(64, 65, 95, 96, 97, 1024), fc.integer({ min: 64, max: 300 }));
      const step = fc.oneof(
        { arbitrary: fc.integer({ min: -140, max: 140 }), weight: 20 },
        { arbitrary: fc.integer({ min: -1100, max: 1100 }), weight: 4 },
        fc.constantFrom(2 ** 16, 2 ** 31, 2 ** 32, 2 ** 40),
      );
      forAll(
        [sizes, fc.array(step, { maxLength: 60, size: 'max' })],
        (size, steps) => {
          const [window, seen] = [new ReplayWindow(size), new Set()];
          let highest = -1;
          const isFresh = (sequence) => !seen.has(sequence) && sequence > highest - size;
          for (const by of steps) {
            const sequence = Math.min(Math.max(Math.max(highest, start) + by, 0), LAST);
            if (isFresh(sequence)) {
              window.mark(sequence);
              seen.add(sequence);
              highest = Math.max(highest, sequence);
            }
            for (let asked = Math.max(highest - size - 2, 0); asked <= highest + 2; asked++) {
              if (window.isFresh(asked) !== isFresh(asked)) expect.fail(`wrong about ${asked} at ${highest}`);
            }
          }
        },
        100,
      );
    });
  }
});
