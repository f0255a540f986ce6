import { symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { transformSync } from 'esbuild';
import { Program } from '../interop/support/program.js';
import { tearDown } from '../interop/support/teardown.js';
import { freshBuild, packageFolder } from '../support/build.js';
import { blocksOf, read } from './pages.js';

/** The code of a page's blocks in this language. */
export const snippetsOf = (page, language = 'ts') =>
  blocksOf(read(page))
    .filter((block) => block.language === language)
    .map(({ code }) => code);

/** The one block of a page that holds this text. */
export function snippetWith(page, text, language = 'ts') {
  const found = snippetsOf(page, language).filter((code) => code.includes(text));
  if (found.length !== 1) throw new Error(`${page} has ${found.length} blocks with ${text}`);
  return found[0];
}

/** Call it in a `describe`. It gives a folder in which the package is installed, and runs snippets there on plain Node. */
export function snippetRunner() {
  let count = 0;
  const runner = {
    folder: '',
    run(code, ...args) {
      const path = join(runner.folder, `${count++}.js`);
      writeFileSync(path, transformSync(code, { loader: 'ts' }).code);
      return new Program(process.execPath, [path, ...args]);
    },
  };
  before(function () {
    this.timeout(180_000);
    runner.folder = packageFolder();
    symlinkSync(freshBuild(), join(runner.folder, 'dist'), 'junction');
  });
  afterEach(tearDown);
  return runner;
}
