import { expect } from 'chai';
import fc from 'fast-check';
import { discoverMtu } from '../../../lib/session/mtu-search.js';
import { forAll } from '../codec/support.js';

const RANGE = { min: 72, max: 16_421, assumed: 1200 };
const CONFIRMATIONS = 3;

/** A search over a path with an `mtu`, which may also lose any probe. It fails on a size that is not proven. */
class Path {
  probes = 0;
  loses = () => false;
  #steps;
  #range;

  constructor(
    public mtu,
    range = RANGE,
  ) {
    this.#range = range;
    this.#steps = discoverMtu(range, CONFIRMATIONS);
  }

  /** Runs up to the next rest, and returns the reports on the way. */
  run() {
    const [reports, answered] = [[], new Set()];
    for (let passed = false; ;) {
      const { type, size } = this.#steps.next(passed).value;
      if (type === 'rest') return reports;
      if (type === 'probe') {
        if (size < this.#range.min || size > this.#range.max) expect.fail(`${size} is out of range`);
        if (++this.probes > 5000) expect.fail('the search does not end');
        passed = !this.loses() && size <= this.mtu;
        if (passed) answered.add(size);
      } else {
        if (!answered.has(size)) expect.fail(`${size} was reported, but not answered`);
        reports.push([type, size]);
      }
    }
  }

  /** The reports of each of the next `count` confirmations. */
  confirm(count) {
    return Array.from({ length: count }, () => this.run());
  }
}

/** Loses the request or its response, each at `rate`. The dice are a xorshift generator. */
function randomLoss(rate, seed) {
  let state = Math.imul(seed + 1, 0x9e3779b1);
  const roll = () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) / 2 ** 32;
  };
  return () => roll() < rate || roll() < rate;
}

describe('discoverMtu', () => {
  const anyMtu = fc.integer({ min: RANGE.min, max: 9000 });
  const twoMtus = fc
    .uniqueArray(anyMtu, { minLength: 2, maxLength: 2 })
    .map((two) => two.sort((a, b) => a - b));
  function settledAt(mtu) {
    const path = new Path(mtu);
    path.run();
    return path;
  }

  it('finds every MTU in its range to the byte, within 36 probes', () => {
    const wrong = [];
    for (let mtu = RANGE.min; mtu <= RANGE.max; mtu++) {
      const path = new Path(mtu);
      if (path.run().join() !== `found,${mtu}` || path.probes > 36) wrong.push([mtu, path.probes]);
    }
    expect(wrong).to.be.empty;
  });

  it('stays within any range, wherever the size in use lies', () => {
    forAll([anyMtu, anyMtu, fc.nat(10_000)], (mtu, max, assumed) => {
      expect(new Path(mtu, { ...RANGE, max, assumed }).run()).to.deep.equal([['found', Math.min(mtu, max)]]);
    });
  });

  it('needs no more than 20 probes for a common link', () => {
    for (const mtu of [548, 1232, 1252, 1352, 1372, 1452, 1472, 8972]) {
      expect(settledAt(mtu).probes, `${mtu}`).to.be.at.most(20);
    }
  });

  // Loss can imitate a limit, so no search is always right. It can only err downwards, which is safe.
  for (const [rate, tolerated] of [
    [0.1, 0.0002],
    [0.2, 0.0005],
  ]) {
    it(`is exact in ${100 - 100 * tolerated}% of searches with ${100 * rate}% loss each way, and then mends a miss`, () => {
      const seeds = 5000;
      let misses = 0;
      for (let seed = 0; seed < seeds; seed++) {
        const path = new Path(500 + (seed % 1000));
        path.loses = randomLoss(rate, seed);
        const [[, size]] = path.run();
        if (size === path.mtu) continue;
        misses++;
        expect(path.confirm(CONFIRMATIONS).flat().at(-1)).to.deep.equal(['found', path.mtu]);
      }
      expect(misses).to.be.at.most(seeds * tolerated);
    });
  }

  it('reports no size that was not answered, whichever probes are lost', () => {
    forAll(
      [anyMtu, anyMtu, fc.array(fc.boolean(), { maxLength: 200, size: 'max' })],
      (mtu, later, losses) => {
        const path = new Path(mtu);
        path.loses = () => losses[path.probes];
        expect(path.run()[0][1]).to.be.at.most(mtu);
        path.mtu = later;
        for (const [, size] of path.confirm(5).flat()) expect(size).to.be.at.most(later);
      },
    );
  });

  it('learns nothing from an outage, whenever it begins and however long it lasts', () => {
    forAll([anyMtu, fc.nat(70), fc.integer({ min: 1, max: 100 })], (mtu, start, length) => {
      const path = new Path(mtu);
      path.loses = () => path.probes > start && path.probes <= start + length;
      expect(path.confirm(10).flat()).to.deep.equal([['found', mtu]]);
    });
  });

  it('confirms a size with one probe', () => {
    const path = settledAt(1372);
    path.probes = 0;
    expect(path.confirm(2)).to.deep.equal([[], []]);
    expect(path.probes).to.equal(2);
  });

  it('falls back to 1,200 bytes, or else to 548, before it has the exact size of a path that has shrunk', () => {
    for (const [before, after, fallback] of [
      [1472, 1372, 1200],
      [1200, 1000, 548],
    ]) {
      const path = settledAt(before);
      path.mtu = after;
      expect(path.run()).to.deep.equal([
        ['reduced', fallback],
        ['found', after],
      ]);
    }
  });

  it('follows any shrinking at the next confirmation', () => {
    forAll([twoMtus], ([small, large]) => {
      const path = settledAt(large);
      path.mtu = small;
      expect(path.run().at(-1)).to.deep.equal(['found', small]);
    });
  });

  it('follows any growth at the next search', () => {
    forAll([twoMtus], ([small, large]) => {
      const path = settledAt(small);
      path.mtu = large;
      expect(path.confirm(CONFIRMATIONS)).to.deep.equal([[], [], [['found', large]]]);
    });
  });

  it('does not settle on a size that stopped passing during the search', () => {
    const path = new Path(1472);
    path.loses = () => {
      if (path.probes === 6) path.mtu = 1000;
      return false;
    };
    expect(path.run()).to.deep.equal([['found', 1000]]);
  });
});
