import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect } from 'chai';
import { makeCredentials } from '../../fuzz/credentials.js';
import { ACTIONS, applyEdit } from '../../fuzz/pipeline/edits.js';
import { seededRandom } from '../../fuzz/random.js';
import { TARGETS } from '../../fuzz/targets.js';

/** A run of a pipeline is three handshakes. */
const runsOf = (name) =>
  /tls|sctp/.test(name) ? 20 : ({ certificates: 100, saved: 100, 'state-files': 100 }[name] ?? 1000);

/** The first byte, which picks the parser or the scenario, stays. */
function mutate(seed, random) {
  const bytes = Uint8Array.from({ length: 1 + random(3) }, () => [0, 1, 0xff, random(256)][random(4)]);
  const action = ACTIONS[random(2) * random(ACTIONS.length)];
  return Uint8Array.of(seed[0], ...applyEdit(seed.subarray(1), { action, at: random(seed.length), bytes }));
}

describe('the targets of the fuzzer', () => {
  let bench;
  before(async () => {
    bench = { credentials: await makeCredentials(), directory: mkdtempSync(join(tmpdir(), 'fuzz-')) };
  });
  after(() => rmSync(bench.directory, { recursive: true }));

  for (const [name, make] of Object.entries(TARGETS)) {
    it(`find nothing in seeded mutations: ${name}`, () => {
      const [target, random] = [make(bench), seededRandom(1)];
      const seeds = target.seeds();
      const verdicts = Array.from({ length: runsOf(name) }, () => {
        const input = mutate(seeds[random(seeds.length)], random);
        try {
          return target.run(input);
        } catch (cause) {
          throw new Error(`Failed on ${Buffer.from(input).toString('hex')}`, { cause });
        }
      });
      expect(verdicts, 'some inputs get through, and some are refused').to.include.members([true, false]);
    });
  }
});
