import { expect } from 'chai';
import { readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { HAS_TUNED_PATH } from '../lib/foreign/support.js';
import { SESSIONS } from './consumer/echo.cjs';
import { expectProgramWorks } from './program.js';
import {
  attempt,
  emptyFolder,
  exportedNames,
  fullProject,
  run,
  SPECIFIERS,
  tool,
  toolchains,
} from './support.js';

function esbuild(entry: string, output: string, ...flags: string[]) {
  const args = [entry, '--bundle', '--platform=node', `--outfile=${output}`, '--log-level=warning', ...flags];
  const { status, stderr } = attempt(fullProject(), tool('esbuild'), ...args);
  expect({ status, stderr }).to.deep.equal({ status: 0, stderr: '' });
}

/** Gives its errors and warnings. */
async function webpack(entry: string, path: string) {
  const compile = promisify(createRequire(toolchains())(join(toolchains(), 'webpack')));
  const stats = await compile({
    context: fullProject(),
    entry,
    target: 'node',
    mode: 'production',
    output: { path },
    // It would take longer than all the other toolchains together, and esbuild minifies.
    optimization: { minimize: false },
  });
  const { errors, warnings } = stats.toJson({ all: false, errors: true, warnings: true });
  return [...errors, ...warnings].map(({ message }) => message);
}

/** Each writes one file into the folder. */
const BUNDLERS = {
  'esbuild, as CommonJS': (folder: string) => esbuild('program.mjs', join(folder, 'main.cjs')),
  'esbuild, as a minified ES module': (folder: string) =>
    esbuild('program.mjs', join(folder, 'main.mjs'), '--format=esm', '--minify'),
  webpack: async (folder: string) => expect(await webpack('./program.mjs', folder)).to.deep.equal([]),
};

for (const [name, bundle] of Object.entries(BUNDLERS)) {
  describe(`a bundle for Node by ${name}`, () => {
    let folder: string, file: string;

    before('it builds without warnings, as one file', async () => {
      await bundle((folder = emptyFolder()));
      expect(readdirSync(folder)).to.have.length(1);
      [file] = readdirSync(folder);
    });

    it('runs with no node_modules beside it, and says why it is off the tuned path', () => {
      const { isOn, reason } = expectProgramWorks(folder, process.execPath, file);
      expect(isOn).to.equal(false);
      if (HAS_TUNED_PATH) expect(reason).to.match(/Cannot find module 'koffi'.*"npm install koffi"/);
    });

    (HAS_TUNED_PATH ? it : it.skip)('takes the tuned path once koffi is beside it', () => {
      symlinkSync(join(fullProject(), 'node_modules'), join(folder, 'node_modules'), 'junction');
      expect(expectProgramWorks(folder, process.execPath, file)).to.deep.equal({ isOn: true });
    });
  });
}

describe('a bundle for Node of every entry point', () => {
  /** ws requires Node's modules, which esbuild cannot do in an ES module. This is the remedy of docs/reference/runtimes.md. */
  const BANNER = "const require = process.getBuiltinModule('module').createRequire(import.meta.url);";

  before(() => {
    const imports = SPECIFIERS.map((specifier, index) => `import * as entry${index} from '${specifier}';\n`);
    const names = SPECIFIERS.map((specifier, index) => `'${specifier}': Object.keys(entry${index})`);
    const program = `${imports.join('')}console.log(JSON.stringify({ ${names.join()} }));`;
    writeFileSync(join(fullProject(), 'all.mjs'), program);
  });

  for (const [file, flags] of Object.entries({
    'main.cjs': [],
    'main.mjs': ['--format=esm', `--banner:js=${BANNER}`],
  })) {
    it(`loads as esbuild's ${file}`, async () => {
      const folder = emptyFolder();
      esbuild('all.mjs', join(folder, file), ...flags);
      expect(JSON.parse(run(folder, process.execPath, file))).to.deep.equal(await exportedNames());
    });
  }

  it('draws warnings from webpack only for the optional packages that are not installed', async () => {
    const OPTIONAL = /^Module not found: Error: Can't resolve '(bufferutil|utf-8-validate|coap)'/;
    const messages = await webpack('./all.mjs', emptyFolder());
    expect(messages.filter((message) => !OPTIONAL.test(message))).to.deep.equal([]);
  });
});

describe('a bundle for a page, by a bundler that gets the CommonJS build', () => {
  it('has nothing of Node, and runs sessions', () => {
    const file = join(emptyFolder(), 'main.cjs');
    // Conditions of one's own take the place of `module`.
    esbuild('simulated.cjs', file, '--platform=browser', '--conditions=development');
    expect(readFileSync(file, 'utf8')).to.include('dist/cjs/build/lib/platform/portable.cjs');
    expect(JSON.parse(run('.', process.execPath, file))).to.deep.equal(SESSIONS);
  });
});
