import { expect } from 'chai';
import ts from 'typescript';
import { ENTRY_POINTS } from '../../scripts/entry-points.js';
import { blocksOf, MANUAL, read } from './pages.js';
import { compile } from './published.js';

const blocks = MANUAL.flatMap((page) => blocksOf(read(page)).map((block) => ({ page, ...block })));
const snippets = blocks.filter(({ language }) => language === 'ts');

const OTHER_LANGUAGES = ['sh', 'html', 'text', 'nginx'];
const JAVASCRIPT =
  /^\s*(import .*['"{]|(const|let|var) \S.*=|await |function\b)|=>|\.(pipe|subscribe)\(|\);$/m;
const OPT_OUT =
  /@ts-|\/\/\/\s*<reference|\bdeclare (global|module)\b|(:|\bas|<)\s*any\b|\bas (never|unknown)\b/;

const FAULTY_PAGE = `# A page

<!--
declare const psk: import('rxjs-dtls').Psk;
declare const wrong: Missing;
-->

\`\`\`ts
import { dtlsClient } from 'rxjs-dtls';

dtlsClient({ psk, retransmission: { limit: 1 } });
dtlsClient({ psk, retransmission: { lastWait: 1 } });
\`\`\`

- A list, whose block sees nothing of the one before:

  \`\`\`ts
  console.log(psk);
  \`\`\`
`;

const UNDOCUMENTED = `
/** It has one. */
export const described = 1;
// This is no doc comment.
export function bare() {}
export namespace space {
  export const inner = 1;
}
export interface SomeOptions {
  /** It has one. */
  with: number;
  without: number;
}
`;

const SPECIFIERS = [...new Set(ENTRY_POINTS.map(({ specifier }) => specifier))];
const ENTRIES = SPECIFIERS.map((specifier) => `import '${specifier}';`).join('\n');

const expectNone = (faults) => expect(faults.length, `\n${faults.join('\n')}\n`).to.equal(0);
const places = (found) => found.map(({ page, line }) => `${page}:${line}`);

describe('the manual, beside the published declarations', () => {
  const faulty = blocksOf(FAULTY_PAGE);
  let compiled;

  before(function () {
    this.timeout(180_000);
    compiled = compile([ENTRIES, UNDOCUMENTED, ...[...snippets, ...faulty].map(({ module }) => module)]);
  });

  describe('its snippets', () => {
    for (const page of new Set(snippets.map(({ page }) => page))) {
      it(`type-check in ${page}`, () => {
        const errors = snippets
          .filter((snippet) => snippet.page === page)
          .flatMap(({ module }) => compiled.errorsOf(module));
        expectNone(errors.map(({ line, message }) => `${page}:${line}: ${message}`));
      });
    }

    it('would fail at the line of an unknown type, an internal member or an undeclared value', () => {
      const errors = faulty.flatMap(({ module }) => compiled.errorsOf(module));
      expect(errors.map(({ line }) => line)).to.deep.equal([5, 12, 18]);
    });

    it('hide only declarations, so that each shows its imports', () => {
      const hidesMore = ({ declared }) =>
        ts
          .createSourceFile('comment.ts', declared, ts.ScriptTarget.Latest)
          .statements.some(
            (statement) => !(ts.getCombinedModifierFlags(statement) & ts.ModifierFlags.Ambient),
          );
      expectNone(places(snippets.filter(hidesMore)));
    });

    it('do not switch the check off', () => {
      expectNone(places(snippets.filter(({ module }) => OPT_OUT.test(module))));
    });

    it('are all in blocks marked ts', () => {
      const escapes = ({ language, code }) =>
        language !== 'ts' && (!OTHER_LANGUAGES.includes(language) || JAVASCRIPT.test(code));
      expectNone(places(blocks.filter(escapes)));
    });
  });

  describe('its reference', () => {
    function exportsOf(specifier) {
      const { checker, fileOf } = compiled;
      const { moduleSpecifier } = fileOf(ENTRIES).statements[SPECIFIERS.indexOf(specifier)];
      return checker.getExportsOfModule(checker.getSymbolAtLocation(moduleSpecifier));
    }

    function typeOf(name) {
      const symbol = exportsOf('rxjs-dtls').find((one) => one.name === name);
      return compiled.checker.getDeclaredTypeOfSymbol(symbol);
    }

    const resolve = (symbol) =>
      symbol.flags & ts.SymbolFlags.Alias ? compiled.checker.getAliasedSymbol(symbol) : symbol;

    /** The exports that exist at run time. A namespace stands for the values in it. */
    function valuesIn(exported, prefix = '') {
      return exported.flatMap((one) => {
        const symbol = resolve(one);
        const name = prefix + one.name;
        if (symbol.flags & ts.SymbolFlags.ValueModule) {
          return valuesIn(compiled.checker.getExportsOfModule(symbol), `${name}.`);
        }
        return symbol.flags & ts.SymbolFlags.Value ? [{ name, symbol }] : [];
      });
    }

    /** Those of a union are the members of all its cases. */
    function membersOf(exported) {
      const type = compiled.checker.getDeclaredTypeOfSymbol(resolve(exported));
      return (type.isUnion() ? type.types : [type])
        .flatMap((one) => one.getProperties())
        .map((symbol) => ({ name: `${exported.name}.${symbol.name}`, symbol }));
    }

    function undocumented(named) {
      const bare = named.filter(
        ({ symbol }) => symbol.getDocumentationComment(compiled.checker).length === 0,
      );
      return [...new Set(bare.map(({ name }) => name))];
    }

    /** A name counts if it is a code span of its own, outside any block. */
    function expectNamed(names, text) {
      expect(names).not.to.be.empty;
      expectNone(names.filter((name) => !text.includes(`\`${name}\``)));
    }

    for (const union of ['ErrorCode', 'DropReason']) {
      it(`has a row in errors.md for each ${union}`, () => {
        const firstCells = read('docs/reference/errors.md')
          .match(/^\|[^|]*/gm)
          .join();
        expectNamed(
          typeOf(union).types.map(({ value }) => value),
          firstCells,
        );
      });
    }

    for (const specifier of SPECIFIERS) {
      it(`has a doc comment for all that ${specifier} exports at run time`, async () => {
        const values = valuesIn(exportsOf(specifier));
        expect(values.map(({ name }) => name.split('.')[0])).to.include.members(
          Object.keys(await import(specifier)),
        );
        expectNone(undocumented(values));
      });
    }

    it('has a doc comment for each member of all options and limits', () => {
      const members = SPECIFIERS.flatMap(exportsOf)
        .filter(({ name }) => /(Options|Limits)$/.test(name))
        .flatMap(membersOf);
      expect(members.map(({ name }) => name)).to.include.members([
        'ClientOptions.psk',
        'TlsServerOptions.heartbeat',
        'ServerLimits.perHost',
        'CookieOptions.lifetime',
        'UdpListenOptions.port',
      ]);
      expectNone(undocumented(members));
    });

    it('would fail for a value or a member without a doc comment', () => {
      const { checker, fileOf } = compiled;
      const exported = checker.getExportsOfModule(checker.getSymbolAtLocation(fileOf(UNDOCUMENTED)));
      const options = exported.find(({ name }) => name === 'SomeOptions');
      expect(undocumented([...valuesIn(exported), ...membersOf(options)])).to.have.members([
        'bare',
        'space.inner',
        'SomeOptions.without',
      ]);
    });
  });
});
