import { expect } from 'chai';
import { read } from './pages.js';

const RULE = /^\*\*(?<section>[^*]*§[^*]+)\*\* (?<requirement>.+)$/s;
const CITATION = /^`(?<file>spec\/[^`]+\.spec\.ts)` "(?<title>.+)"$/;
const REASON = /\*\*(Deviation|Binds|Does not arise)[^*]*\*\* \S/;
const TITLE = /\bit\(\s*(['"`])(?<title>(?:\\.|(?!\1).)+)\1/g;

/** Each item of a list is a rule, and the items nested in it are its specs. The introduction comes before the first heading. */
const rules = read('docs/conformance.md')
  .split(/^## /m)
  .slice(1)
  .flatMap((part) => {
    const [heading] = part.split('\n');
    return part
      .split(/^- /m)
      .slice(1)
      .map((item) => {
        const [rule, ...specs] = item.split(/^ +- /m).map((text) => text.trim());
        return { heading, ...RULE.exec(rule)?.groups, specs };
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
  it('has a list for each of four documents, one for old devices and one for sleep', () => {
    expect(new Set(rules.map(({ heading }) => heading)).size).to.equal(6);
  });

  it('names the section of each rule', () => {
    expect(rules.filter(({ section }) => !section)).to.deep.equal([]);
  });

  it('gives each rule a spec or a reason', () => {
    const bare = rules.filter(({ requirement, specs }) => specs.length === 0 && !REASON.test(requirement));
    expect(bare).to.deep.equal([]);
  });

  it('cites only tests that exist', () => {
    const missing = rules.flatMap(({ heading, section, specs }) =>
      specs
        .filter((spec) => {
          const { file, title } = CITATION.exec(spec)?.groups ?? {};
          return !file || !hasTest(read(file), title);
        })
        .map((spec) => `${heading} ${section}: ${spec}`),
    );
    expect(missing, missing.join('\n')).to.be.empty;
  });

  it('is checked by a search that takes no near miss for a test', () => {
    const source = "it('one', f); it.skip('two', f); for (const n of ['three']) it(`has ${n}`, f);";
    const titles = ['one', 'on', 'two', 'has three', 'has four'];
    expect(titles.filter((title) => hasTest(source, title))).to.deep.equal(['one', 'has three']);
  });
});
