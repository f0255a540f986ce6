import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../support/build.js';

const PAGES = readdirSync(join(ROOT, 'docs'), { recursive: true, encoding: 'utf8' })
  .filter((name) => name.endsWith('.md'))
  .map((name) => `docs/${name.replaceAll('\\', '/')}`);

/** What TypeDoc has written. Paths are from the root of the project. */
export const GENERATED = PAGES.filter((page) => page.startsWith('docs/reference/api/'));

/** What is written by hand. */
export const MANUAL = [
  'README.md',
  'CONTRIBUTING.md',
  'examples/README.md',
  'examples/mqtt-gateway/README.md',
  ...PAGES.filter((page) => !GENERATED.includes(page)),
];

export const read = (path) => readFileSync(join(ROOT, path), 'utf8');

export const lineAt = (text, index) => text.slice(0, index).split('\n').length;

const BLOCK =
  /^(?: *<!--(?<comment>(?:(?!-->).)*)-->\s*\n)?[ >]*(?<fence>`{3,}|~{3,})(?<language>[^\n]*)\n(?<code>.*?)^[ >]*\k<fence>$/dgms;

/**
 * The fenced blocks of a page. `declared` is the HTML comment just before one, which has the values that the
 * reader supplies. `module` is that and the code, each on the lines that it has in the page.
 */
export function blocksOf(text) {
  return [...text.matchAll(BLOCK)].map(({ groups, indices }) => {
    const { comment: declared = '', language, code } = groups;
    const line = lineAt(text, indices.groups.code[0]);
    const head = declared && '\n'.repeat(lineAt(text, indices.groups.comment[0]) - 1) + declared;
    const module = head + '\n'.repeat(line - lineAt(head, Infinity)) + code;
    return { language, line, declared, code, module };
  });
}

/** The page without its blocks and comments, and with its lines where they were. */
export function proseOf(text) {
  const blank = (part) => part.replace(/[^\n]/g, '');
  return text.replace(BLOCK, blank).replace(/<!--.*?-->/gs, blank);
}
