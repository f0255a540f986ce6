import { expect } from 'chai';
import { canCompile, runBenchmark } from './support.js';

// A quick run shows that the benchmark works. Whether a target holds depends on the machine, and is not asserted.
describe('a quick run of the benchmark', function () {
  this.timeout(120_000);
  let cellsOf;

  before(async function () {
    if (!process.env.CI && !canCompile()) this.skip();
    cellsOf = await runBenchmark(
      'echo-64 echo-1.3 resumption storm --quick --scale 100 --servers limit,ours',
    );
  });

  it('has a cost for each server that can take a load, and none for the others', () => {
    const isMeasured = (label: string) => cellsOf(label).map((cell) => Number(cell) > 0);
    expect(cellsOf('CPU, µs')).to.eql(['C limit', 'rxjs-dtls']);
    expect(isMeasured('64 B echo')).to.eql([true, true]);
    expect(isMeasured('64 B echo, DTLS 1.3')).to.eql([false, true]);
    expect(isMeasured('Resumed handshake')).to.eql([false, true]);
  });

  it('judges a target by its ratio, and only if both servers ran', () => {
    const [figure, verdict] = cellsOf('64 B echo: rxjs-dtls at most 2.5 times C limit');
    // The figure is rounded, so at the bound itself either verdict is right.
    if (parseFloat(figure) !== 2.5) expect(verdict).to.equal(parseFloat(figure) < 2.5 ? 'yes' : 'NO');
    expect(cellsOf('64 B echo: rxjs-dtls at most 0.4 times pion/dtls')).to.eql(['', 'not measured']);
  });

  it('gets every device of a storm in, with a PSK and with a certificate', () => {
    expect(cellsOf('Devices in')).to.eql(['100', '100']);
  });
});
