import { createRequire } from 'node:module';
import { tuned } from '../../../lib/foreign/tuning.js';

/** Whether this platform and environment allow the tuned path. Where they do, a failure to load it fails the specs. */
export const HAS_TUNED_PATH = tuned(() => true)().calls === true;

/** A suite that exists only where the tuned path does. */
export function describeTuned(title: string, body: () => void) {
  if (HAS_TUNED_PATH) describe(title, body);
}

export const realKoffi = () => createRequire(import.meta.url)('koffi');

/**
 * koffi, with a list of the symbols that were called and a view of the memory whose address was taken.
 * `replace[symbol]` is called in place of that symbol, with the real function first. `missing` cannot be found.
 */
export function watchedKoffi({ replace = {}, missing = undefined } = {}, koffi = realKoffi()) {
  const watched = {
    declared: [],
    called: [],
    memory: undefined,
    address: (memory) => koffi.address((watched.memory = memory)),
    load: (path) => ({
      func(prototype) {
        const [, symbol] = /(\w+)\(/.exec(prototype);
        const real = koffi
          .load(path)
          .func(symbol === missing ? prototype.replace('(', '_absent(') : prototype);
        watched.declared.push(symbol);
        return (...values) => {
          watched.called.push(symbol);
          return replace[symbol] ? replace[symbol](real, ...values) : real(...values);
        };
      },
    }),
  };
  return watched;
}
