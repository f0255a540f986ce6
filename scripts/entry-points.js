import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('..', import.meta.url));

export const manifest = JSON.parse(readFileSync(new URL('../package.json', import.meta.url), 'utf8'));

/**
 * @typedef {object} EntryPoint
 * @property {string} specifier What a user imports.
 * @property {string} name The subpath, or `index`.
 * @property {'node' | 'browser'} [platform] Set where the two get different files.
 * @property {{ require: string, default: string }} files
 */

/**
 * Each module that package.json exports. A subpath with a `node` condition gives two.
 *
 * @type {EntryPoint[]}
 */
export const ENTRY_POINTS = Object.entries(manifest.exports)
  .filter(([subpath]) => subpath !== './package.json')
  .flatMap(([subpath, target]) => {
    const names = { specifier: manifest.name + subpath.slice(1), name: subpath.slice(2) || 'index' };
    if (!target.node) return [{ ...names, files: target }];
    return [
      { ...names, platform: 'node', files: target.node },
      { ...names, platform: 'browser', files: target.default },
    ];
  });
