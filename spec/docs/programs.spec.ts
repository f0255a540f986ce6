import { symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { transformSync } from 'esbuild';
import { Program } from '../interop/support/program.js';
import { freePort } from '../interop/support/sockets.js';
import { tearDown } from '../interop/support/teardown.js';
import { freshBuild, packageFolder } from '../support/build.js';
import { blocksOf, read } from './pages.js';

const snippetsOf = (page) =>
  blocksOf(read(page))
    .filter(({ language }) => language === 'ts')
    .map(({ code }) => code);

describe('the programs of the manual', () => {
  let folder;
  let count = 0;

  before(function () {
    this.timeout(180_000);
    folder = packageFolder();
    symlinkSync(freshBuild(), join(folder, 'dist'), 'junction');
  });

  afterEach(tearDown);

  /** On plain Node, against the build. */
  function run(code) {
    const path = join(folder, `${count++}.js`);
    writeFileSync(path, transformSync(code, { loader: 'ts' }).code);
    return new Program(process.execPath, [path]);
  }

  it("carries readings from a device to a gateway, in the README's first", async () => {
    const [code] = snippetsOf('README.md');
    const program = run(code.replaceAll('5684', String(await freePort())));
    await program.prints('reading 1\n');
    expect(program.output).to.match(/^alive\nsensor-7: reading 0\nsensor-7: reading 1\n/);
  });

  for (const page of ['README.md', 'docs/transports.md']) {
    describe(`the marble test in ${page}`, () => {
      const marbleTest = () => snippetsOf(page).find((code) => code.includes('new TestScheduler'));

      it('passes', async () => {
        const program = run(marbleTest());
        expect(await program.exited(), program.output).to.equal(0);
      });

      it('fails if its marbles are a millisecond late', async () => {
        const program = run(marbleTest().replace(/\.toBe\(\s*'/, '$&- '));
        expect(await program.exited()).to.equal(1);
        expect(program.output).to.include('AssertionError');
      });
    });
  }
});
