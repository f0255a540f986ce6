import { runInThisContext } from 'node:vm';
import { blocksOf } from '../pages.js';

/** The one picture of the page that shows a pipeline, and not time. */
const isPipeline = ({ code }) => code.startsWith('in   datagrams > ');

/** A line's name, and then its marbles, which begin in the same column on each line. */
function linesOf({ code, line }) {
  const rows = code.trimEnd().split('\n');
  const column = rows[0].lastIndexOf(' ') + 1;
  if (rows.some((row) => row.lastIndexOf(' ') + 1 !== column)) {
    throw new Error(`The marbles of the diagram at line ${line} do not line up.`);
  }
  return Object.fromEntries(rows.map((row) => [row.slice(0, column).trim(), row.slice(column)]));
}

/**
 * The marble diagrams of a page. Each has the `heading` that it stands under, its `index` there, and the `prose` of that
 * section. Its `options` are the object in a code span of the paragraph before it.
 */
export function diagramsOf(page) {
  const sections = page.split(/^#+ /m);
  return sections.flatMap((prose) =>
    blocksOf(prose)
      .filter((block) => block.language === 'text' && !isPipeline(block))
      .map((block, index) => {
        const before = prose.split('\n', block.line - 3).join('\n');
        const [, options = '{}'] = /`(\{.*?\})`/s.exec(before.split('\n\n').at(-1)) ?? [];
        const [heading] = prose.split('\n', 1);
        return { heading, index, prose, options: runInThisContext(`(${options})`), lines: linesOf(block) };
      }),
  );
}
