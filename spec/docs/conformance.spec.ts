import { readFileSync } from 'node:fs';
import { expect } from 'chai';

const PAGE = new URL('../../docs/conformance.md', import.meta.url);

const CITATION = /^\[[^\]]+\]\((?<file>\.\.\/spec\/[^)]+\.spec\.ts)\) "(?<title>.+)"$/;
const REASON = /\*\*(Deviation|Binds|Does not arise)[^*]*\*\* \S/;
const TITLE = /\bit\(\s*(['"`])(?<title>(?:\\.|(?!\1).)+)\1/g;

/** The rows of the tables of requirements. The summary comes before the first heading. */
const rows = readFileSync(PAGE, 'utf8')
  .split(/^## /m)
  .slice(1)
  .flatMap((part) => {
    const [document, ...lines] = part.split('\n');
    return lines
      .filter((line) => line.startsWith('|'))
      .slice(2)
      .map((line) => {
        const [, section, requirement, specs] = line.split('|').map((cell) => cell.trim());
        return { name: `${document} §${section}`, requirement, specs: specs.split('<br>').filter(Boolean) };
      });
  });

const escaped = (text) => text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');

/** Goes by the source, since loading the specs takes seconds. A placeholder stands for a string of that file. */
function hasTest(source, title) {
  return [...source.matchAll(TITLE)].some(({ groups }) => {
    const parts = groups.title.replace(/\\(.)/g, '$1').split(/\$\{[^}]*\}/);
    const values = new RegExp(`^${parts.map(escaped).join('(.*?)')}$`).exec(title)?.slice(1);
    return values?.every((value) => [`'${value}'`, `"${value}"`].some((text) => source.includes(text)));
  });
}

describe('docs/conformance.md', () => {
  it('has a table for each of four documents, and one for old devices', () => {
    expect(new Set(rows.map(({ name }) => name.split(' §')[0])).size).to.equal(5);
  });

  it('gives each row a spec or a reason', () => {
    const bare = rows.filter(({ requirement, specs }) => specs.length === 0 && !REASON.test(requirement));
    expect(bare).to.deep.equal([]);
  });

  it('cites only tests that exist', () => {
    const missing = rows.flatMap(({ name, specs }) =>
      specs
        .filter((spec) => {
          const { file, title } = CITATION.exec(spec)?.groups ?? {};
          return !file || !hasTest(readFileSync(new URL(file, PAGE), 'utf8'), title);
        })
        .map((spec) => `${name}: ${spec}`),
    );
    expect(missing, missing.join('\n')).to.be.empty;
  });

  it('is checked by a search that takes no near miss for a test', () => {
    const source = "it('one', f); it.skip('two', f); for (const n of ['three']) it(`has ${n}`, f);";
    const titles = ['one', 'on', 'two', 'has three', 'has four'];
    expect(titles.filter((title) => hasTest(source, title))).to.deep.equal(['one', 'has three']);
  });
});
