import { expect } from 'chai';
import { describePeer } from '../interop/support/meeting.js';
import { redis } from '../interop/support/redis.js';
import { canCompile, runBenchmark } from './support.js';

describePeer(redis, 'a quick run of the benchmark of sleep', () => {
  it('stores every session in Redis and in a folder, and wakes some with no handshake', async function () {
    if (!process.env.CI && !canCompile()) this.skip();
    this.timeout(120_000);
    const cellsOf = await runBenchmark('sleep --quick --scale 100');

    for (const [place, sessions, woken] of [
      ['Redis', 100, 50],
      ['a folder', 10, 10],
    ]) {
      expect(
        cellsOf(`Sleep in ${place}: all ${sessions} sessions are stored, each with its name`)[1],
      ).to.equal('yes');
      expect(cellsOf(`Sleep in ${place}: ${woken} sessions wake with no handshake`)[1]).to.equal('yes');
    }
    for (const label of [
      'Bytes in the store for each session',
      'Echo that wakes, median and 99th percentile, ms',
    ]) {
      expect(cellsOf(label).map((cell) => parseFloat(cell) > 0)).to.eql([true, true]);
    }
  });
});
