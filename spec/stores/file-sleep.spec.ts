import { expect } from 'chai';
import {
  chmodSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { basename, dirname, join, relative } from 'node:path';
import sinon from 'sinon';
import { DtlsError } from 'rxjs-dtls';
import { fileSleepStore } from 'rxjs-dtls/file';
import { onTeardown, tearDown } from '../interop/support/teardown.js';
import { wrapFiles } from './file-steps.js';
import { DAY } from './sleep-kinds.js';
import { bytes, failureOf, temporaryDirectory } from './support.js';

const FIXTURE = new URL('../fixtures/stored/sleep-folder-v1.json', import.meta.url);
/** When the fixture was written. */
const THEN = Date.UTC(2026, 0);
const [A, B] = [bytes(1), bytes(2)];

const filesIn = (folder) =>
  readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map(({ parentPath, name }) => join(parentPath, name));

describe('fileSleepStore', () => {
  let directory, folder, store, clock;
  beforeEach(() => {
    directory = temporaryDirectory();
    folder = join(directory, 'sleep');
    store = fileSleepStore(directory);
    clock = sinon.useFakeTimers({ now: THEN, toFake: ['Date'] });
    onTeardown(() => clock.restore());
  });
  afterEach(tearDown);

  /** Swaps that change nothing, and so only sweep. Each looks at two shards or files. */
  async function sweep(swaps) {
    for (let done = 0; done < swaps; done++) await store.swap('absent', A, B, DAY);
  }

  it('opens a folder of layout 1, and writes the same', async () => {
    const copy = temporaryDirectory();
    const { files } = JSON.parse(readFileSync(FIXTURE, 'utf8'));
    for (const [name, hex] of Object.entries<string>(files)) {
      mkdirSync(dirname(join(copy, name)), { recursive: true });
      writeFileSync(join(copy, name), hex, 'hex');
    }
    const stored = fileSleepStore(copy);
    const value = bytes(...Array(17).keys());
    clock.setSystemTime(THEN + DAY);
    expect(await stored.get('session-1')).to.eql(value);
    clock.tick(1);
    expect(await stored.get('session-1')).to.be.undefined;

    clock.setSystemTime(THEN);
    await store.swap('session-1', undefined, value, DAY);
    const written = filesIn(directory).map((path) => [relative(directory, path), readFileSync(path, 'hex')]);
    expect(written).to.eql(Object.entries(files));
  });

  it('removes what has expired bit by bit, in at most one round an hour, and nothing else', async () => {
    await Promise.all(Array.from({ length: 40 }, (_, index) => store.swap(`${index}`, undefined, A, 1000)));
    await store.swap('lasting', undefined, A, DAY);
    writeFileSync(join(folder, '00', 'notes'), '');
    await sweep(150);
    clock.tick(3_599_999);
    await sweep(150);
    expect(filesIn(folder)).to.have.length(42);
    clock.tick(1);
    await sweep(5);
    expect(filesIn(folder)).to.have.length.of.at.least(32);
    await sweep(150);
    expect(filesIn(folder).map((path) => basename(path))).to.have.members(['notes', 'lasting']);
  });

  it('lists no shard for a look-up, and at most two for a swap', async () => {
    const listed = [];
    wrapFiles(['readdir'], (call, _name, path) => (listed.push(basename(path)), call()));
    await store.get('a');
    expect(listed).to.be.empty;
    await store.swap('a', undefined, A, DAY);
    expect(listed.filter((name) => name !== 'drafts')).to.have.length.within(1, 2);
  });

  it('has the value on disk before it renames, and the rename before it answers', async () => {
    const steps = [];
    let failure = undefined;
    wrapFiles(['writeFile', 'rename', 'open'], async (call, name, path, _contents, options) => {
      const result = await call();
      if (name !== 'open') steps.push(options?.flush ? 'flush' : name);
      else result.sync = async () => (failure ? Promise.reject(failure) : steps.push(path));
      return result;
    });
    await store.swap('a', undefined, A, DAY);
    expect(steps).to.eql(['flush', 'rename', dirname(filesIn(folder)[0])]);

    failure = Object.assign(new Error('the disk has failed'), { code: 'EIO' });
    expect((await failureOf(store.swap('a', A, B, DAY))).message).to.include('the disk has failed');
  });

  for (const [problem, contents] of [
    ['is damaged', bytes()],
    ['is damaged', bytes(1, 0, 0)],
    ['is in a format from a later release', bytes(2, ...Array(20).fill(0))],
  ]) {
    it(`names a file of ${contents.length} bytes that ${problem}, and leaves it`, async () => {
      await store.swap('a', undefined, A, DAY);
      const [path] = filesIn(folder);
      writeFileSync(path, contents);
      for (const error of await Promise.all(
        [store.get('a'), store.swap('a', undefined, B, DAY)].map(failureOf),
      )) {
        expect(error).to.be.instanceOf(DtlsError).and.include({ code: 'store_failed' });
        expect(error.message).to.include(`${path} ${problem}`);
      }
      await sweep(130);
      expect(new Uint8Array(readFileSync(path))).to.eql(contents);
    });
  }

  it('lets 4,000 calls wait, and fails further ones at once', async () => {
    let release;
    const disk = new Promise((resolve) => (release = resolve));
    wrapFiles(['readFile'], () => disk);
    const calls = Array.from({ length: 4016 }, () => store.get('a'));
    expect((await failureOf(store.get('a'))).message).to.include('already waiting');
    release();
    await Promise.all(calls);
    expect(await store.get('a')).to.be.undefined;
  });

  it('makes its folders again if they are removed', async () => {
    rmSync(folder, { recursive: true });
    expect([await store.swap('a', undefined, A, DAY), await store.get('a')]).to.eql([true, A]);
    expect([await store.swap('b', undefined, B, DAY), await store.get('b')]).to.eql([true, B]);
  });

  it('writes for its owner alone, and gives its folder its mode back', async () => {
    chmodSync(folder, 0o2770);
    await store.swap('a', undefined, A, DAY);
    const [path] = filesIn(folder);
    const modes = [folder, dirname(path), path].map((each) => statSync(each).mode & 0o777);
    expect(modes).to.eql([0o700, 0o700, 0o600]);
  });

  it("refuses another user's folder, at the start and later", async () => {
    const user = sinon.stub(process, 'geteuid').returns(statSync(folder).uid + 1);
    onTeardown(() => user.restore());
    expect(() => fileSleepStore(directory))
      .to.throw(DtlsError, 'other users')
      .with.property('code', 'store_failed');
    expect((await failureOf(store.get('a'))).message).to.include('other users');
  });

  it("refuses a link in the folder's place", () => {
    const other = temporaryDirectory();
    symlinkSync(folder, join(other, 'sleep'));
    expect(() => fileSleepStore(other)).to.throw(DtlsError, 'symbolic link');
  });

  it('refuses a key that could leave the folder, an empty value, and a lifetime that is no number', async () => {
    for (const call of [store.get('../a'), store.swap('../a', undefined, A, DAY)].map(failureOf)) {
      expect((await call).message).to.include('a name must be');
    }
    for (const call of [store.swap('a', undefined, bytes(), DAY), store.swap('a', undefined, A, NaN)].map(
      failureOf,
    )) {
      expect((await call).message).to.include('needs a value and a lifetime');
    }
    expect(() => fileSleepStore('')).to.throw(DtlsError, '"directory"');
  });
});
