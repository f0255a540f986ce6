import { expect } from 'chai';
import ts from 'typescript';
import { ENTRY_POINTS } from '../../scripts/entry-points.js';
import { blocksOf, MANUAL, proseOf, read } from './pages.js';
import { compile } from './published.js';

const blocks = MANUAL.flatMap((page) => blocksOf(read(page)).map((block) => ({ page, ...block })));
const snippets = blocks.filter(({ language }) => language === 'ts');

const OTHER_LANGUAGES = ['sh', 'text', 'nginx'];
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

const SPECIFIERS = [...new Set(ENTRY_POINTS.map(({ specifier }) => specifier))];
const ENTRIES = SPECIFIERS.map((specifier) => `import '${specifier}';`).join('\n');

const expectNone = (faults) => expect(faults.length, `\n${faults.join('\n')}\n`).to.equal(0);
const places = (found) => found.map(({ page, line }) => `${page}:${line}`);

describe('the manual, beside the published declarations', () => {
  const faulty = blocksOf(FAULTY_PAGE);
  let compiled;

  before(function () {
    this.timeout(180_000);
    compiled = compile([ENTRIES, ...[...snippets, ...faulty].map(({ module }) => module)]);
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

    /** A name counts if it is a code span of its own, outside any block. */
    function expectNamed(names, text) {
      expect(names).not.to.be.empty;
      expectNone(names.filter((name) => !text.includes(`\`${name}\``)));
    }

    for (const union of ['ErrorCode', 'DropReason']) {
      it(`has a row in errors.md for each ${union}`, () => {
        const firstCells = read('docs/errors.md')
          .match(/^\|[^|]*/gm)
          .join();
        expectNamed(
          typeOf(union).types.map(({ value }) => value),
          firstCells,
        );
      });
    }

    for (const specifier of SPECIFIERS) {
      it(`lists in api.md what ${specifier} exports at run time`, async () => {
        const row = read('docs/api.md')
          .split('\n')
          .find((line) => line.startsWith(`| \`${specifier}\` `));
        const listed = [...(row ?? '').matchAll(/`(\w+)`/g)].map(([, name]) => name);
        expect(listed).to.have.members(Object.keys(await import(specifier)));
      });
    }

    for (const options of ['ClientOptions', 'ServerOptions', 'ServerLimits']) {
      it(`names each member of ${options}`, () => {
        const prose = MANUAL.map((page) => proseOf(read(page))).join();
        expectNamed(
          typeOf(options)
            .getProperties()
            .map(({ name }) => name),
          prose,
        );
      });
    }
  });
});
