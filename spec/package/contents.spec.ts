import { expect } from 'chai';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ENTRY_POINTS, manifest, ROOT } from '../../scripts/entry-points.js';
import { brokenLinks } from '../docs/links.js';
import { GENERATED, MANUAL } from '../docs/pages.js';
import { filesIn, fromGit, fromTarball, installedIn, run, STALE_FILE, tarball, tool } from './support.js';

/** Every path under a condition that a user can meet. The source condition is for the checkout alone. */
function targetsOf(conditions: string | object): string[] {
  if (typeof conditions === 'string') return [conditions];
  return Object.entries(conditions).flatMap(([name, one]) =>
    name === 'rxjs-dtls-source' ? [] : targetsOf(one),
  );
}

describe('the packed package', () => {
  let folder: string;

  before(() => void (folder = installedIn(fromTarball())));

  const missing = (paths: string[]) => paths.filter((path) => !existsSync(join(folder, path)));

  it('draws no remark from publint', () => {
    // Its exit status does not count suggestions.
    expect(run(ROOT, tool('publint'), 'run', tarball(), '--strict')).to.include('All good!');
  });

  it('has the right types in every resolution mode, says attw', () => {
    run(ROOT, tool('attw'), tarball(), '--profile=strict', '--no-definitely-typed', '--format=table-flipped');
  });

  it('holds the build, the manual and the examples, and nothing else', () => {
    const expected =
      /^(dist\/.*\.(c?js|d\.c?ts)|dist\/cjs\/build\/LICENSES\.txt|docs\/.*\.(md|png)|examples\/.*|LICENSE|(README|CONTRIBUTING)\.md|package\.json)$/;
    expect(filesIn(folder).filter((path) => !expected.test(path))).to.deep.equal([]);
  });

  it('holds nothing from an earlier build', () => {
    expect([...filesIn(folder), ...filesIn(installedIn(fromGit()))]).not.to.include(STALE_FILE);
  });

  it('holds every file that its manifest names', () => {
    const { main, types, bin, exports, imports } = manifest;
    // What the package asks of `#require/*`.
    const modules = ENTRY_POINTS.map(({ files }) => files.default.slice('./dist/'.length, -'.js'.length));
    const expand = (path: string) => [...modules, 'lib/x509/packages'].map((name) => path.replace('*', name));
    expect(missing(targetsOf([main, types, bin, exports, imports]).flatMap(expand))).to.deep.equal([]);
  });

  it('holds the licence of each package that the CommonJS build has a copy of', () => {
    const licences = readFileSync(join(folder, 'dist/cjs/build/LICENSES.txt'), 'utf8');
    const direct = Object.keys(manifest.dependencies).filter((name) => !['coap-packet', 'ws'].includes(name));
    for (const name of [...direct, 'tsyringe']) {
      const from = join(ROOT, 'node_modules', name);
      const file = readdirSync(from).find((one) => one.startsWith('LICENSE'));
      expect(licences, name)
        .to.include(`${name} `)
        .and.to.include(readFileSync(join(from, file), 'utf8').trim());
    }
  });

  it('has no dead link in any of its pages', () => {
    const pages = filesIn(folder).filter((path) => path.endsWith('.md'));
    expect(pages).to.include.members([...MANUAL, ...GENERATED]);
    expect(pages.flatMap((page) => brokenLinks(folder, page))).to.deep.equal([]);
  });

  it('has an executable command', () => {
    expect(run(ROOT, 'tar', '-tvzf', tarball(), `package/${manifest.bin[manifest.name]}`)).to.match(
      /^-rwxr-xr-x/,
    );
  });

  it('is what a git URL installs, byte for byte', () => {
    const other = installedIn(fromGit());
    expect(filesIn(other)).to.deep.equal(filesIn(folder));
    const differs = (path: string) =>
      !readFileSync(join(folder, path)).equals(readFileSync(join(other, path)));
    expect(filesIn(folder).filter(differs)).to.deep.equal([]);
  });
});

describe('the lock files', () => {
  it('name no registry, so that they install from any', () => {
    const locks = run(ROOT, 'git', 'ls-files', '*package-lock.json').trimEnd().split('\n');
    expect(
      locks.filter((path) => readFileSync(join(ROOT, path), 'utf8').includes('"resolved"')),
    ).to.deep.equal([]);
  });
});
