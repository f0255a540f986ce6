import { expect } from 'chai';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../support/build.js';
import { scripts } from './support/example.js';

const read = (path) => readFileSync(join(ROOT, path), 'utf8');

const examples = readdirSync(join(ROOT, 'examples'), { withFileTypes: true })
  .filter((entry) => (entry.isDirectory() ? entry.name !== 'support' : entry.name.endsWith('.ts')))
  .map((entry) => ({
    name: entry.name,
    path: `examples/${entry.name}${entry.isDirectory() ? '/main.ts' : ''}`,
    script: entry.name === 'demo.ts' ? 'demo' : `example:${entry.name.replace(/\.ts$/, '')}`,
  }));

const specs = ['spec/examples', 'spec/browser']
  .flatMap((folder) => readdirSync(join(ROOT, folder)).map((name) => `${folder}/${name}`))
  .filter((path) => path.endsWith('.spec.ts') && !path.endsWith('/catalogue.spec.ts'))
  .map(read);

describe('the catalogue of examples', () => {
  it('has an npm script for each example, and for nothing else', () => {
    const command = 'node --import=tsx --conditions=rxjs-dtls-source';
    expect(Object.entries(scripts).filter(([name]) => /^(demo|example)/.test(name))).to.have.deep.members(
      examples.map(({ script, path }) => [script, `${command} ${path}`]),
    );
  });

  it('has a row in examples/README.md for each, and for nothing else', () => {
    const rows = read('examples/README.md').matchAll(/^\| `npm run (\S+)` +\| \[.*?\]\((.*?)\)/gm);
    expect(Array.from(rows, ([, script, name]) => [script, name])).to.have.deep.members(
      examples.map(({ script, name }) => [script, name]),
    );
  });

  it('has a spec that starts each, by its script or its path', () => {
    const isStarted = ({ script, path }) =>
      specs.some((text) => text.includes(`'${script}'`) || text.includes(`new URL('../../${path}'`));
    expect(examples.filter((example) => !isStarted(example))).to.deep.equal([]);
  });

  it('imports nothing from outside examples/ but packages', () => {
    const folder = join(ROOT, 'examples');
    const strays = readdirSync(folder, { recursive: true })
      .filter((file) => file.endsWith('.ts'))
      .flatMap((file) =>
        Array.from(read(`examples/${file}`).matchAll(/(?:from |import ?\(?)'([.#].*?)'/g), ([, to]) => ({
          file,
          to,
        })),
      )
      .filter(({ file, to }) => to.startsWith('#') || !join(folder, file, '..', to).startsWith(folder));
    expect(strays).to.deep.equal([]);
  });
});
