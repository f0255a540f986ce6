import { expect } from 'chai';
import { chmodSync, readdirSync, rmdirSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Subject } from 'rxjs';
import sinon from 'sinon';
import { DtlsError } from 'rxjs-dtls';
import { fileHandoverStore } from 'rxjs-dtls/file';
import { onTeardown, tearDown } from '../interop/support/teardown.js';
import { faultsOf, KEY } from '../session/handover-support.js';
import { PSK, World } from '../support/world.js';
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

  it('gives its own folder its mode back, at the start and later', () => {
    for (const use of [() => fileHandoverStore(directory), () => store.claim('a', 1000)]) {
      chmodSync(folder, 0o2770);
      use();
      expect(statSync(folder).mode & 0o777).to.equal(0o700);
    }
  });

  it("refuses another user's folder, and leaves its mode", () => {
    chmodSync(folder, 0o770);
    const user = sinon.stub(process, 'geteuid').returns(statSync(folder).uid + 1);
    onTeardown(() => user.restore());
    for (const use of [() => fileHandoverStore(directory), () => store.claim('a', 1000)]) {
      expect(use).to.throw(DtlsError, 'other users').with.property('code', 'store_failed');
    }
    expect(statSync(folder).mode & 0o777).to.equal(0o770);
  });

  it("refuses a link in the folder's place, and leaves the mode of its target", () => {
    const target = temporaryDirectory();
    chmodSync(target, 0o777);
    rmdirSync(folder);
    symlinkSync(target, folder);
    expect(() => fileHandoverStore(directory)).to.throw(DtlsError, 'symbolic link');
    expect(statSync(target).mode & 0o777).to.equal(0o777);
  });

  it('lets the server of each queue report its parcels, if the clock has jumped an hour ahead', () => {
    const worlds = { a: new World(), b: new World() };
    const when = new Subject();
    const start = (name) =>
      worlds[name].server({
        psk: PSK,
        handover: { keys: [KEY], store: fileHandoverStore(directory), when, name },
      });
    for (const [name, world] of Object.entries(worlds)) {
      start(name);
      world.client();
      world.advance(100);
    }
    when.next();
    for (const world of Object.values(worlds)) world.advance(3_600_000);
    const clock = sinon.useFakeTimers({ now: Date.now() + 3_600_000, toFake: ['Date'] });
    onTeardown(() => clock.restore());
    for (const name of Object.keys(worlds)) expect(faultsOf(start(name)).join()).to.contain('clock');
    expect(readdirSync(folder)).to.be.empty;
  });

  it('removes after a day the parcels and claims that no server came for', () => {
    const clock = sinon.useFakeTimers({ now: Date.now(), toFake: ['Date'] });
    onTeardown(() => clock.restore());
    store.claim('a', 60_000);
    store.put('unwanted', bytes(1), 60_000);
    clock.tick(86_400_000 + 61_000);
    store.peek('queue', 0);
    expect(readdirSync(folder)).to.be.empty;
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
