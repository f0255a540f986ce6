import { expect } from 'chai';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import sinon from 'sinon';
import { fileSleepStore } from 'rxjs-dtls/file';
import { removeEntry } from '../../stores/file/sleep-drafts.js';
import { pathOf, readEntry } from '../../stores/file/sleep-entry.js';
import { onTeardown, tearDown } from '../interop/support/teardown.js';
import { stallingFiles } from './file-steps.js';
import { DAY } from './sleep-kinds.js';
import { bytes, temporaryDirectory } from './support.js';

const [OLD, A, B, C] = [0, 1, 2, 3].map((byte) => bytes(byte));

/** Calls `attempt` with 0, 1 and so on, until it says that its action has no such step. */
async function atEveryStep(attempt) {
  let step = 0;
  while (await attempt(step)) step++;
  expect(step, 'steps').to.be.at.least(4);
}

describe('fileSleepStore, with a process that stalls or dies at any step', () => {
  let folder, one, other, stall, clock;
  let keys = 0;

  beforeEach(() => {
    const directory = temporaryDirectory();
    folder = join(directory, 'sleep');
    [one, other] = [fileSleepStore(directory), fileSleepStore(directory)];
    stall = stallingFiles();
    clock = sinon.useFakeTimers({ now: Date.now(), toFake: ['Date'] });
    onTeardown(() => clock.restore());
  });
  afterEach(tearDown);

  async function keyWith(value, lifetime = DAY) {
    const key = `key-${++keys}-of-spec`;
    if (value) await one.swap(key, undefined, value, lifetime);
    return key;
  }

  for (const [what, held] of Object.entries({ 'a value': OLD, 'no value': undefined })) {
    it(`lets exactly one of two swaps have a key with ${what}`, async () => {
      await atEveryStep(async (firstStep) => {
        let first;
        for (let step = 0, second; second?.isStalled ?? true; step++) {
          const key = await keyWith(held);
          first = await stall(key, firstStep, () => one.swap(key, held, A, DAY));
          second = await stall(key, step, () => other.swap(key, held, B, DAY));
          const [hasFirst, hasSecond] = [await first.goOn(), await second.goOn()];
          expect([hasSecond, await one.get(key)], `${firstStep}, ${step}`).to.eql([
            !hasFirst,
            hasFirst ? A : B,
          ]);
        }
        return first.isStalled;
      });
      expect(readdirSync(join(folder, 'drafts'))).to.be.empty;
    });
  }

  it('lets no late swap overwrite a key that has expired, been removed and been made anew', async () => {
    await atEveryStep(async (step) => {
      const key = await keyWith(OLD, 1);
      const late = await stall(key, step, () => one.swap(key, OLD, A, 1));
      clock.tick(2);
      await removeEntry(folder, key, await readEntry(pathOf(folder, key)));
      expect(await other.swap(key, undefined, B, DAY)).to.be.true;
      expect([await late.goOn(), await one.get(key)]).to.eql([!late.isStalled, B]);
      return late.isStalled;
    });
  });

  it('lets no late removal of an expired entry hit its successor', async () => {
    await atEveryStep(async (removalStep) => {
      let removal;
      for (let step = 0, swap; swap?.isStalled ?? true; step++) {
        const key = await keyWith(OLD, 1);
        const seen = await readEntry(pathOf(folder, key));
        clock.tick(2);
        removal = await stall(key, removalStep, () => removeEntry(folder, key, seen));
        swap = await stall(key, step, () => other.swap(key, undefined, B, DAY));
        await removal.goOn();
        expect([await swap.goOn(), await one.get(key)], `${removalStep}, ${step}`).to.eql([true, B]);
      }
      return removal.isStalled;
    });
  });

  it('lets no late swap shorten a life that another has lengthened', async () => {
    await atEveryStep(async (step) => {
      const key = await keyWith(OLD, 1);
      const late = await stall(key, step, () => one.swap(key, OLD, A, 1));
      await other.swap(key, OLD, late.isStalled ? OLD : A, DAY);
      expect(await late.goOn()).to.be.true;
      clock.tick(DAY);
      expect(await one.get(key)).to.eql(A);
      return late.isStalled;
    });
  });

  it('goes on at once after a death, and clears the drafts of the dead after a minute', async () => {
    await atEveryStep(async (step) => {
      const [key, untouched] = [await keyWith(OLD), await keyWith(OLD)];
      await stall(untouched, step, () => one.swap(untouched, OLD, A, DAY));
      const { isStalled } = await stall(key, step, () => one.swap(key, OLD, A, DAY));
      const held = await other.get(key);
      expect([held, await other.swap(key, held, C, DAY)]).to.eql([isStalled ? OLD : A, true]);
      return isStalled;
    });
    expect(readdirSync(join(folder, 'drafts'))).not.to.be.empty;
    clock.tick(60_001);
    await keyWith(OLD);
    expect(readdirSync(join(folder, 'drafts'))).to.be.empty;
  });
});
