import { expect } from 'chai';
import { setTimeout as pause } from 'node:timers/promises';
import fc from 'fast-check';
import { describePeer } from '../interop/support/meeting.js';
import { redis, startRedis } from '../interop/support/redis.js';
import { script } from '../interop/support/script.js';
import { CLIENTS } from './redis-clients.js';
import { DAY, openSleepStore } from './sleep-kinds.js';
import { bytes, temporaryDirectory } from './support.js';

const RIVAL = new URL('sleep-rival.ts', import.meta.url);
const [A, B, C] = [bytes(1), bytes(1, 0), bytes(0xff)];

const KINDS = [
  { kind: 'file', peer: { name: 'Files', needs: ['command -v stdbuf'] }, makePlace: temporaryDirectory },
  ...Object.keys(CLIENTS).map((kind) => ({
    kind,
    peer: redis,
    makePlace: async () => (await startRedis()).url,
  })),
];

const winsOf = ({ output }) => [...output.matchAll(/won (\d+)\n/g)].map(([, count]) => Number(count));

for (const { kind, peer, makePlace } of KINDS) {
  describePeer(peer, `a sleep store (${kind})`, () => {
    let place, one, other;
    beforeEach(async () => {
      place = await makePlace();
      [one, other] = [await openSleepStore(kind, place), await openSleepStore(kind, place)];
    });

    it('answers any series of calls as the contract says', async () => {
      const value = fc.constantFrom(A, B, C);
      const call = fc.tuple(
        fc.constantFrom('a', 'a-b'),
        fc.option(value, { nil: undefined, freq: 3 }),
        value,
      );
      const model = new Map();
      const answers = new Set();
      for (const [index, [key, expected, next]] of fc.sample(call, { seed: 1, numRuns: 60 }).entries()) {
        const isDue = [expected, next].includes(model.get(key));
        expect(await [one, other][index % 2].swap(key, expected, next, DAY), `call ${index}`).to.equal(isDue);
        if (isDue) model.set(key, next);
        expect(await one.get(key)).to.eql(model.get(key));
        answers.add(isDue);
      }
      expect([...answers]).to.have.members([true, false]);
    });

    it('takes a swap that is repeated, but not one that expects a value where there is none', async () => {
      expect([await one.swap('a', A, B, DAY), await one.get('a')]).to.eql([false, undefined]);
      expect([await one.swap('a', undefined, A, DAY), await one.swap('a', undefined, A, DAY)]).to.eql([
        true,
        true,
      ]);
      expect([await one.swap('a', A, B, DAY), await one.swap('a', A, B, DAY)]).to.eql([true, true]);
      expect([await other.swap('a', A, C, DAY), await other.get('a')]).to.eql([false, B]);
    });

    it('keeps every byte as it was at the call, under the longest key', async () => {
      const [key, large] = ['z'.repeat(100), Uint8Array.from({ length: 20_000 }, (_, index) => index)];
      await one.swap(key, undefined, A, DAY);
      const [expected, value] = [A.slice(), large.slice()];
      const swapped = one.swap(key, expected, value.subarray(1), DAY + 0.5);
      for (const wiped of [expected, value]) wiped.fill(0);
      expect([await swapped, await other.get(key)]).to.eql([true, large.subarray(1)]);
    });

    it('never shortens the life of a key, and forgets one whose life is over', async () => {
      await one.swap('long', undefined, A, DAY);
      await one.swap('long', A, B, 1);
      await one.swap('repeated', undefined, A, 1);
      await one.swap('repeated', undefined, A, DAY);
      await one.swap('short', undefined, A, 1);
      // Redis has a clock of its own.
      while (await other.get('short')) await pause(1);
      expect([await other.get('long'), await other.get('repeated')]).to.eql([B, A]);
      expect([await one.swap('short', A, B, DAY), await one.swap('short', undefined, C, DAY)]).to.eql([
        false,
        true,
      ]);
    });

    it('lets exactly one of many calls have a key, whether it is new or not', async () => {
      let held;
      for (const round of [1, 2, 3]) {
        const values = Array.from({ length: 20 }, (_, index) => bytes(round, index));
        const swaps = values.map((value, index) => [one, other][index % 2].swap('a', held, value, DAY));
        const answers = await Promise.all(swaps);
        held = await one.get('a');
        expect(values.filter((_, index) => answers[index])).to.eql([held]);
      }
    });

    it('takes 2,000 calls at once', async () => {
      await one.swap('a', undefined, A, DAY);
      const calls = Array.from({ length: 1000 }, () => [one.get('a'), one.swap('a', B, C, DAY)]);
      expect(await Promise.all(calls.flat())).to.eql(calls.flatMap(() => [A, false]));
    });

    it('gives each value to one of four processes that race, and undoes nothing as they are killed', async () => {
      const rivals = Array.from({ length: 4 }, () => script(RIVAL, [kind, place]));
      await Promise.all(rivals.map((rival) => rival.prints('ready')));
      for (const rival of rivals) rival.write('go\n');
      const lives = fc.sample(fc.integer({ min: 10, max: 30 }), { seed: 2, numRuns: rivals.length });
      for (const [index, rival] of rivals.entries()) {
        // Those that are left must go on winning, whatever the dead have left behind.
        await rival.prints(new RegExp(`(won \\d+\\n){${winsOf(rival).length + lives[index]}}`));
        rival.signal('SIGKILL');
        expect(await rival.exited(), rival.output.slice(-500)).to.equal('SIGKILL');
      }

      const wins = rivals.flatMap(winsOf);
      const count = parseInt(Buffer.from(await one.get('count')).toString());
      expect(new Set(wins).size, 'different wins').to.equal(wins.length);
      expect(count).to.be.at.least(Math.max(...wins));
      // Each may have died between a swap and its report. Any further gap is a swap that gave false and yet landed.
      expect(count - wins.length).to.be.within(0, rivals.length);
    });
  });
}
