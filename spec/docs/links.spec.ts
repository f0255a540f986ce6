import { existsSync } from 'node:fs';
import { join, posix } from 'node:path';
import { expect } from 'chai';
import { ROOT } from '../support/build.js';
import { lineAt, MANUAL, proseOf, read } from './pages.js';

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

function resolves(page, target) {
  const [file, anchor] = decodeURI(target).split('#');
  const path = file === '' ? page : posix.join(posix.dirname(page), file);
  if (path.startsWith('../') || !existsSync(join(ROOT, path))) return false;
  return anchor === undefined || (path.endsWith('.md') && anchorsOf(read(path)).includes(anchor));
}

function brokenLinks(page, text) {
  const prose = proseOf(text);
  return [...prose.matchAll(LINK)]
    .map((match) => ({ target: match.slice(1).find(Boolean), line: lineAt(prose, match.index) }))
    .filter(({ target }) => !/^[a-z]+:/.test(target) && !resolves(page, target))
    .map(({ target, line }) => `${page}:${line}: ${target}`);
}

describe('the relative links of the manual', () => {
  for (const page of [...MANUAL, 'examples/README.md']) {
    it(`resolve in ${page}`, () => {
      const broken = brokenLinks(page, read(page));
      expect(broken.length, `\n${broken.join('\n')}\n`).to.equal(0);
    });
  }

  it('would fail for a missing file or heading', () => {
    const text =
      '[a](api.md#sessions) [b](https://example.com/none)\n[c](none.md) [d](api.md#none) [e](#none)';
    expect(brokenLinks('docs/api.md', text)).to.deep.equal(
      ['none.md', 'api.md#none', '#none'].map((target) => `docs/api.md:2: ${target}`),
    );
  });
});
