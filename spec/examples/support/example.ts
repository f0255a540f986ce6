import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Program } from '../../interop/support/program.js';
import { ROOT } from '../../support/build.js';

export const { scripts } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));

/** Runs the command of an npm script, without the cost of npm, and with no shell between it and a signal. */
export function npmScript(name, args = []) {
  const [, ...words] = scripts[name].split(' ');
  const entry = join(ROOT, words.pop());
  return new Program(process.execPath, [...words, entry, ...args], { PORT: '0' });
}
