import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { ROOT } from '../support/build.js';
import { brokenLinks } from './links.js';
import { GENERATED, MANUAL, proseOf, read } from './pages.js';

/** The sources are not in the tarball, so a page names one by its path from the root, in a code span. */
const SOURCE_PATH =
  /`((?:adapters|bench|cli|clock|fuzz|lib|operators|scripts|spec|stores|transports)\/[\w./-]*)`/g;

const missingSources = (text) =>
  [...proseOf(text).matchAll(SOURCE_PATH)]
    .map(([, path]) => path)
    .filter((path) => !existsSync(join(ROOT, path)));

const expectNone = (faults) => expect(faults.length, `\n${faults.join('\n')}\n`).to.equal(0);

describe('the links of the manual, and the sources that it names', () => {
  for (const page of MANUAL) {
    it(`resolve in ${page}`, () => expectNone([...brokenLinks(ROOT, page), ...missingSources(read(page))]));
  }

  it('resolve in the API reference', () => {
    expect(GENERATED).to.not.be.empty;
    expectNone(GENERATED.flatMap((page) => brokenLinks(ROOT, page)));
  });

  it('would fail for a missing file or heading, and for a file that the tarball lacks', () => {
    const text =
      '[a](security.md#threat-model) [b](https://example.com/none)\n[c](none.md) [d](security.md#none) [e](#none) [f](../index.ts)';
    expect(brokenLinks(ROOT, 'docs/security.md', text)).to.deep.equal(
      ['none.md', 'security.md#none', '#none', '../index.ts'].map(
        (target) => `docs/security.md:2: ${target}`,
      ),
    );
    expect(missingSources('`lib/base/` and `lib/none.ts`')).to.deep.equal(['lib/none.ts']);
  });
});
