import { bundled } from '../../support/build.js';
import { Program } from './program.js';

/** Runs a TypeScript file, given by path or file URL, as one bundle. */
export const script = (entry, args, env = {}) =>
  new Program(process.execPath, [bundled(entry), ...args], env);
