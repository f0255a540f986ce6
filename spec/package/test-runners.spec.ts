import { expect } from 'chai';
import { transformSync } from 'esbuild';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { blocksOf, read } from '../docs/pages.js';
import { HAS_TUNED_PATH } from '../lib/foreign/support.js';
import { attempt, exportedNames, fullProject, toolchains } from './support.js';

const MARBLES = "passes the README's marble test";

/** The default of 5 s is too short for a machine that runs the other specs meanwhile. */
const FLAGS = ['--testTimeout=60000', '--maxWorkers=1', '--outputFile=results.json'];

/** The README's snippet as a test, which `head` may prepare. */
function marbleTest(format: 'cjs' | 'esm', head = '') {
  const { code } = blocksOf(read('README.md')).find((block) => block.code.includes('new TestScheduler('));
  const [imports] = /^(import [^;]+;\n)+/.exec(code);
  const body = code.slice(imports.length);
  const source = `${imports}${head}\ntest(${JSON.stringify(MARBLES)}, () => {${body}});`;
  return transformSync(source, { loader: 'ts', format }).code;
}

const write = (path: string, text: string) => writeFileSync(join(fullProject(), path), text);

/** Runs Node in the user's project, and expects that both test files of a folder ran, with no test left out. */
function expectPasses(...args: string[]) {
  const { status, stdout, stderr } = attempt(fullProject(), process.execPath, ...args, ...FLAGS);
  expect(status, stdout + stderr).to.equal(0);
  // jsdom only logs what a timer throws.
  expect(stdout + stderr).not.to.include('console.error');
  const { testResults } = JSON.parse(readFileSync(join(fullProject(), 'results.json'), 'utf8'));
  const tests = testResults.flatMap(({ assertionResults }) => assertionResults);
  expect(tests.filter((test) => test.status !== 'passed')).to.deep.equal([]);
  expect(tests.map(({ title }) => title)).to.include.members([MARBLES, 'echoes over UDP']);
}

describe("a user's tests, with the README's marble test, pass", () => {
  const jest = (folder: string) => [join(toolchains(), 'jest/bin/jest.js'), `/${folder}/`, '--json'];
  const vitest = () => [
    join(toolchains(), 'vitest/vitest.mjs'),
    'run',
    '--dir=vitest',
    '--reporter=default',
    '--reporter=json',
  ];

  before(async () => {
    write('has-tuned-path.json', JSON.stringify(HAS_TUNED_PATH));
    write('jest/names.json', JSON.stringify(await exportedNames()));
    write('jest/marbles.test.js', marbleTest('cjs'));
    write('jest-jsdom/marbles.test.js', marbleTest('cjs'));
    write('jest-esm/marbles.test.mjs', marbleTest('esm'));
    write(
      'vitest/marbles.test.mjs',
      marbleTest('esm', "import { test, vi } from 'vitest'; vi.useFakeTimers();"),
    );
  });

  it('in Jest with its defaults', () => expectPasses(...jest('jest')));

  it('in Jest as ES modules', () => expectPasses('--experimental-vm-modules', ...jest('jest-esm')));

  it('in Jest under jsdom', () => expectPasses(...jest('jest-jsdom'), '--env=jsdom'));

  it('in Jest as ES modules under jsdom, with the settings of docs/reference/runtimes.md', () => {
    expectPasses(
      '--experimental-vm-modules',
      ...jest('jest-esm'),
      '--env=jsdom',
      '--setupFiles=./jest-esm/jsdom-globals.cjs',
      '--testEnvironmentOptions={"customExportConditions":["browser","node"]}',
    );
  });

  it('in Vitest with fake timers', () => expectPasses(...vitest()));

  it('in Vitest with fake timers under jsdom', () => expectPasses(...vitest(), '--environment=jsdom'));
});
