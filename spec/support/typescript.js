/*
 * For `node --import`: runs TypeScript as ES modules, with source maps.
 *
 * Under tsx, mocha loads the source twice, as CommonJS for most specs and as ES modules for those with a
 * top-level `await`. tsx also redefines the `name` of a function each time that one is made.
 */
import Module, { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';

process.setSourceMapsEnabled(true);

// Node 26 deprecates `register`, and Node 20 has nothing else.
if (parseInt(process.versions.node) >= 26) {
  const { resolve, loadSync } = await import('./typescript-hooks.js');
  Module.registerHooks({ resolve, load: loadSync });
} else {
  Module.register('./typescript-hooks.js', import.meta.url);
}

// Mocha imports a file only once `require` has failed, and if both fail it reports the first error.
createRequire(import.meta.url).extensions['.ts'] = (_module, path) => {
  const error = new Error(`${path} must be imported`);
  import(pathToFileURL(path)).catch((cause) => {
    error.message = `Cannot load ${path}: ${cause?.message ?? cause}`;
    error.stack = `Cannot load ${path}: ${cause?.stack ?? cause}`;
  });
  throw error;
};
