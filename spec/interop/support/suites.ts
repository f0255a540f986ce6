import { spawnSync } from 'node:child_process';
import { SUITES } from '../../../lib/messages/suites.js';

/**
 * Our suites among those that a command lists, one a line, each with its code point as two hex bytes.
 * Each comes with the `words` of its line. There are none if the command is missing.
 */
export function suitesListedBy(command, args) {
  const lines = (spawnSync(command, args, { encoding: 'utf8' }).stdout ?? '').split('\n');
  return lines.flatMap((line) => {
    const [, high, low] = /0x(\w\w), ?0x(\w\w)/.exec(line) ?? [];
    const suite = SUITES.find(({ id }) => id === parseInt(`${high}${low}`, 16));
    return suite ? [{ ...suite, words: line.trim().split(/\s+/) }] : [];
  });
}
