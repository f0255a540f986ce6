import { expect } from 'chai';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ENTRY_POINTS } from '../../scripts/entry-points.js';
import { fromTarball, fullProject, run, tool } from './support.js';

/** The types of any other entry point must do without Node's. */
const NODE_ONLY = ['node-dtls-client', 'udp', 'tcp', 'sctp', 'file', 'redis', 'stream', 'coap'];

const FOR_NODE = ENTRY_POINTS.filter(({ platform }) => platform !== 'browser');
const FOR_BROWSERS = ENTRY_POINTS.filter(
  ({ name, platform }) => platform !== 'node' && !NODE_ONLY.includes(name),
);

const STRICT = {
  strict: true,
  exactOptionalPropertyTypes: true,
  noUncheckedIndexedAccess: true,
  skipLibCheck: false,
  // The compiler's own libraries, which take it longer than all the rest.
  skipDefaultLibCheck: true,
  noEmit: true,
  target: 'ES2022',
};

/** Compiles `usage.ts` with an import of each entry point, once under each of the `extensions`. */
function compile(project: string, entries: typeof ENTRY_POINTS, extensions: string[], options: object) {
  const imports = entries.map(({ specifier }, index) => `export * as entry${index} from '${specifier}';\n`);
  const program = readFileSync(join(project, 'usage.ts'), 'utf8') + imports.join('');
  const files = extensions.map((extension) => `program.${extension}`);
  for (const file of files) writeFileSync(join(project, file), program);
  writeFileSync(
    join(project, 'tsconfig.json'),
    JSON.stringify({ compilerOptions: { ...STRICT, ...options }, files }),
  );
  run(project, tool('tsc'), '--project', '.');
}

describe('the installed types', () => {
  describe('in a Node project without the DOM library', () => {
    const NODE = { lib: ['ES2022'], types: ['node'] };

    // Unlike nodenext, node16 does not know that an ES module can be required.
    for (const module of ['nodenext', 'node16']) {
      it(`compile under ${module}, from ES modules and from CommonJS`, () => {
        compile(fullProject(), FOR_NODE, ['mts', 'cts'], { ...NODE, module });
      });
    }

    it('compile under bundler resolution with the node condition', () => {
      const options = { module: 'preserve', moduleResolution: 'bundler', customConditions: ['node'] };
      compile(fullProject(), FOR_NODE, ['ts'], { ...NODE, ...options });
    });
  });

  it("compile in a browser project, which has no package's @types", () => {
    const project = fromTarball();
    expect(existsSync(join(project, 'node_modules/@types'))).to.equal(false);
    const options = { module: 'preserve', moduleResolution: 'bundler', lib: ['ES2022', 'DOM'], types: [] };
    compile(project, FOR_BROWSERS, ['ts'], options);
  });
});
