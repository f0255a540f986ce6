import { expect } from 'chai';
import { chmodSync, readdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import sinon from 'sinon';
import { DtlsError } from 'rxjs-dtls';
import { fileHandoverStore } from 'rxjs-dtls/file';
import { onTeardown, tearDown } from '../interop/support/teardown.js';
import { bytes, temporaryDirectory } from './support.js';

describe('fileHandoverStore', () => {
  let directory, folder, store;
  beforeEach(() => {
    directory = temporaryDirectory();
    folder = join(directory, 'handover');
    store = fileHandoverStore(directory);
  });
  afterEach(tearDown);

  it('keeps a claim for its lifetime, and later removes all that expired and nothing else', () => {
    const clock = sinon.useFakeTimers({ now: Date.now(), toFake: ['Date'] });
    onTeardown(() => clock.restore());
    store.claim('a', 60_000);
    store.put('unwanted', bytes(1), 60_000);
    writeFileSync(join(folder, 'notes'), '');

    clock.tick(60_000);
    expect(fileHandoverStore(directory).claim('a', 60_000)).to.be.false;
    clock.tick(11_000);
    store.take('queue');
    expect(readdirSync(folder)).to.eql(['notes']);
  });

  it('writes for its owner alone', () => {
    store.put('queue', bytes(1), 60_000);
    const paths = [folder, ...readdirSync(folder).map((name) => join(folder, name))];
    expect(paths.map((path) => statSync(path).mode & 0o777)).to.eql([0o700, 0o600]);
  });

  it('refuses a folder that others can write to', () => {
    chmodSync(folder, 0o770);
    for (const use of [() => fileHandoverStore(directory), () => store.claim('a', 1000)]) {
      expect(use).to.throw(DtlsError, 'other users').with.property('code', 'store_failed');
    }
  });

  it('refuses a name that could leave the folder', () => {
    const name = 'a/../../b';
    for (const use of [
      () => store.put(name, bytes(1), 1),
      () => store.take(name),
      () => store.claim(name, 1),
    ]) {
      expect(use).to.throw(DtlsError, 'a name must be');
    }
  });

  it('throws at once for a directory that is no path', () => {
    for (const wrong of ['', undefined]) {
      expect(() => fileHandoverStore(wrong)).to.throw(DtlsError, '"directory"');
    }
  });
});
