import { existsSync, readFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import { lineAt, proseOf } from './pages.js';

/** Inline, by reference, and in HTML. */
const LINK = /\]\(([^)\s]+)[^)]*\)|^\[[^\]]+\]: +(\S+)|\b(?:href|src)="([^"]+)"/gm;

/** As GitHub makes them: a heading that comes again gets a number. */
function anchorsOf(text) {
  const slugs = [...proseOf(text).matchAll(/^#+ (.+)$/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/\]\([^)]*\)|[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-'),
  );
  return slugs.map((slug, index) => {
    const earlier = slugs.slice(0, index).filter((other) => other === slug).length;
    return earlier === 0 ? slug : `${slug}-${earlier}`;
  });
}

/** What the tarball holds beside the build. A link to anything else would be dead there. */
const SHIPPED = /^(docs\/|examples(\/|$)|(README|CONTRIBUTING)\.md$|LICENSE$)/;

function resolves(root, page, target) {
  const [file, anchor] = decodeURI(target).split('#');
  const path = file === '' ? page : posix.join(posix.dirname(page), file);
  if (!SHIPPED.test(path) || !existsSync(join(root, path))) return false;
  return (
    anchor === undefined ||
    (path.endsWith('.md') && anchorsOf(readFileSync(join(root, path), 'utf8')).includes(anchor))
  );
}

/** The relative links of a page under `root` that lead nowhere. */
export function brokenLinks(root, page, text = readFileSync(join(root, page), 'utf8')) {
  const prose = proseOf(text);
  return [...prose.matchAll(LINK)]
    .map((match) => ({ target: match.slice(1).find(Boolean), line: lineAt(prose, match.index) }))
    .filter(({ target }) => !/^[a-z]+:/.test(target) && !resolves(root, page, target))
    .map(({ target, line }) => `${page}:${line}: ${target}`);
}
