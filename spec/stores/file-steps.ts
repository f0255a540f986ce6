import { AsyncLocalStorage } from 'node:async_hooks';
import fs from 'node:fs/promises';
import { syncBuiltinESMExports } from 'node:module';
import sinon from 'sinon';
import { onTeardown } from '../interop/support/teardown.js';

/** Has `wrap(call, ...args)` take the place of each of these functions of `node:fs/promises` for this test. */
export function wrapFiles(names, wrap) {
  const stubs = names.map((name) => {
    const real = fs[name];
    return sinon.stub(fs, name).callsFake((...args) => wrap(() => real(...args), name, ...args));
  });
  syncBuiltinESMExports();
  onTeardown(() => {
    for (const stub of stubs) stub.restore();
    syncBuiltinESMExports();
  });
}

/**
 * Gives `stall(key, step, action)`, which runs `action` until it is about to make its call number `step` on the files
 * of `key` or the list of drafts. It resolves to `goOn`, which gives the action's result, and to whether it `isStalled`
 * or ended before that step. An action that never goes on is like a process that was killed there.
 */
export function stallingFiles() {
  const actions = new AsyncLocalStorage();
  wrapFiles(['readFile', 'writeFile', 'readdir', 'mkdir', 'rename', 'rm'], async (call, _name, path) => {
    await actions.getStore()?.(path);
    return call();
  });
  onTeardown(() => actions.disable());

  return (key, step, action) =>
    new Promise((resolve, reject) => {
      let release;
      const released = new Promise((done) => (release = done));
      const goOn = () => (release(), result);
      const result = actions.run((path) => {
        if (!(path.includes(key) || path.endsWith('drafts')) || step-- !== 0) return undefined;
        resolve({ goOn, isStalled: true });
        return released;
      }, action);
      result.then(() => resolve({ goOn, isStalled: false }), reject);
    });
}
