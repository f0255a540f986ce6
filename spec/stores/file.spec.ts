import { expect } from 'chai';
import { execFileSync } from 'node:child_process';
import { createHash, randomUUID } from 'node:crypto';
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { join } from 'node:path';
import sinon from 'sinon';
import { DtlsError } from '../../lib/base/errors.js';
import { fileSessionStore } from '../../stores/file.js';
import { script } from '../interop/support/script.js';
import { tearDown } from '../interop/support/teardown.js';
import { bytes, kept, temporaryDirectory } from './support.js';

const VERSION_1 = fs.readFileSync(new URL('../fixtures/stored/sessions-v1', import.meta.url), 'utf8');
const WRITER = new URL('file-writer.ts', import.meta.url);

const modeOf = (path) => fs.statSync(path).mode & 0o777;
const sealed = (body) => `rxjs-dtls sessions 1 ${createHash('sha256').update(body).digest('hex')}\n${body}`;

describe('fileSessionStore', () => {
  let directory, file;

  beforeEach(() => {
    directory = temporaryDirectory();
    file = join(directory, 'sessions');
  });

  afterEach(() => {
    sinon.restore();
    syncBuiltinESMExports();
    return tearDown();
  });

  function expectFailure(action, pattern) {
    const failure = expect(action).to.throw(DtlsError, pattern);
    failure.with.property('code', 'store_failed');
    expect(action).to.throw(file);
  }

  it('opens format version 1', () => {
    fs.writeFileSync(file, VERSION_1);
    const store = fileSessionStore(directory);
    expect(store.get('first')).to.eql(bytes(0, 1, 2, 253, 254, 255));
    expect(store.get('second')).to.eql(bytes(42));
  });

  it('keeps its directory and its file from other users, whatever the umask allows', () => {
    const umask = process.umask(0);
    try {
      fileSessionStore(join(directory, 'a/b')).set('a', bytes(1), 1000);
    } finally {
      process.umask(umask);
    }
    expect(['a', 'a/b', 'a/b/sessions'].map((path) => modeOf(join(directory, path)))).to.eql([
      0o700, 0o700, 0o600,
    ]);
  });

  it('leaves the mode of a directory that it did not make', () => {
    fs.chmodSync(directory, 0o755);
    fileSessionStore(directory).set('a', bytes(1), 1000);
    expect(modeOf(directory)).to.equal(0o755);
  });

  it('gives its file its mode back, once that has been opened to a group', () => {
    fileSessionStore(directory).set('a', bytes(1), 1000);
    fs.chmodSync(file, 0o660);
    expect([kept(fileSessionStore(directory), 'a'), modeOf(file)]).to.eql(['a', 0o600]);
  });

  describe('when Windows refuses with EPERM', () => {
    function refuse(call, times, matches = (path) => path !== undefined) {
      const real = fs[call];
      sinon.stub(Atomics, 'wait');
      sinon.stub(fs, call).callsFake((path, ...rest) => {
        if (matches(path) && times-- > 0) throw Object.assign(new Error('EPERM'), { code: 'EPERM' });
        return real(path, ...rest);
      });
      syncBuiltinESMExports();
    }

    const STEPS = {
      'the rename': () => refuse('renameSync', 3),
      'taking the lock': () => refuse('openSync', 3, (path) => path === `${file}.lock`),
      'opening the file': () => refuse('openSync', 3, (path) => path === file),
    };
    for (const [step, spoil] of Object.entries(STEPS)) {
      it(`tries ${step} again`, () => {
        const store = fileSessionStore(directory);
        spoil();
        store.set('a', bytes(1), 1000);
        expect([kept(store, 'a'), fs.readdirSync(directory)]).to.eql(['a', ['sessions']]);
      });
    }

    it('gives up in the end, and keeps the old file', () => {
      const store = fileSessionStore(directory);
      store.set('a', bytes(1), 1000);
      refuse('renameSync', Infinity);
      expectFailure(() => store.set('b', bytes(1), 1000), /EPERM/);
      expect([kept(store, 'ab'), fs.readdirSync(directory)]).to.eql(['a', ['sessions']]);
    });
  });

  it('starts afresh if the directory is removed under it', () => {
    const store = fileSessionStore(directory);
    store.set('a', bytes(1), 1000);
    fs.rmSync(directory, { recursive: true });
    store.set('b', bytes(1), 1000);
    expect(kept(store, 'ab')).to.equal('b');
  });

  it('holds at most 4 MiB', () => {
    const store = fileSessionStore(directory);
    for (const key of 'abc') store.set(key, new Uint8Array(1_500_000), 1000);
    expect(kept(store, 'abc')).to.equal('bc');
  });

  it('wants a path', () => {
    for (const path of [undefined, '', 7]) {
      expect(() => fileSessionStore(path)).to.throw(DtlsError, '"directory"');
    }
  });

  describe('refuses, and never overwrites, a file that', () => {
    for (const [name, text, message] of [
      ['is empty', '', /is empty\. Delete it/],
      ['is cut in its header', VERSION_1.slice(0, 30), /header.*Delete it/],
      ['lacks its last byte', VERSION_1.slice(0, -1), /checksum.*Delete it/],
      ['was altered', VERSION_1.replace('first', 'frist'), /checksum.*Delete it/],
      ['holds another kind of state', VERSION_1.replace('sessions', 'keys'), /header.*Delete it/],
      ['is newer', 'rxjs-dtls sessions 2\n', /newer format: version 2.*Upgrade/],
      ['holds no JSON', sealed('secret'), /malformed\. Delete it/],
      ['holds no list', sealed('{}'), /malformed\. Delete it/],
      ['holds a wrong entry', sealed('[["a",[1]]]'), /malformed\. Delete it/],
    ]) {
      it(name, () => {
        const store = fileSessionStore(directory);
        fs.writeFileSync(file, text);
        expectFailure(() => fileSessionStore(directory), message);
        expectFailure(() => store.get('first'), message);
        expectFailure(() => store.set('first', bytes(1), 1000), message);
        expectFailure(() => store.delete('first'), message);
        expect(fs.readFileSync(file, 'utf8')).to.equal(text);
        expect(fs.readdirSync(directory)).to.eql(['sessions']);
      });
    }

    it('is too large to be its own', () => {
      fs.writeFileSync(file, VERSION_1);
      fs.truncateSync(file, 2 ** 25 + 1);
      expectFailure(() => fileSessionStore(directory), /larger than/);
    });

    it('is a named pipe', () => {
      execFileSync('mkfifo', [file]);
      expectFailure(() => fileSessionStore(directory), /not a regular file/);
    });

    it('belongs to another user', () => {
      fs.writeFileSync(file, VERSION_1);
      sinon.stub(process, 'geteuid').returns(fs.statSync(file).uid + 1);
      expectFailure(() => fileSessionStore(directory), /another user/);
    });
  });

  it('says so if the directory cannot be made', () => {
    fs.writeFileSync(file, '');
    expectFailure(() => fileSessionStore(file), /cannot be made: EEXIST/);
  });

  for (const call of ['writeFileSync', 'fsyncSync', 'renameSync']) {
    it(`keeps the old file and leaves nothing behind if ${call} fails`, () => {
      fs.writeFileSync(file, VERSION_1);
      const store = fileSessionStore(directory);
      sinon.stub(fs, call).throws(new Error('ENOSPC'));
      syncBuiltinESMExports();
      expectFailure(() => store.set('a', bytes(1), 1000), /cannot be written: ENOSPC/);
      expect(fs.readFileSync(file, 'utf8')).to.equal(VERSION_1);
      expect(fs.readdirSync(directory)).to.eql(['sessions']);
    });
  }

  describe('among other processes', () => {
    it('loses no write', async () => {
      const writers = [...'abc'].map((name) => script(WRITER, [directory, name, 30]));
      const store = fileSessionStore(directory);
      await Promise.all(writers.map((writer) => writer.prints('ready')));
      for (const writer of writers) writer.endInput();
      for (const writer of writers) expect(await writer.exited(), writer.output).to.equal(0);

      for (const name of 'abc') {
        for (let index = 0; index < 30; index++) expect(store.get(`${name}-${index}`)).to.eql(bytes(index));
      }
      expect(fs.readdirSync(directory)).to.eql(['sessions']);
    });

    for (const [when, offset] of [
      ['long ago', -60],
      ['before the clock was set back', 60],
    ]) {
      it(`clears up after a writer that was killed ${when}`, () => {
        for (const suffix of ['lock', `${randomUUID()}.tmp`, 'old']) {
          fs.writeFileSync(`${file}.${suffix}`, '');
        }
        const time = Date.now() / 1000 + offset;
        fs.utimesSync(`${file}.lock`, time, time);
        fileSessionStore(directory).set('a', bytes(1), 1000);
        expect(fs.readdirSync(directory)).to.have.members(['sessions', 'sessions.old']);
      });
    }

    it('gives up on a lock that stays fresh, and leaves it to its holder', () => {
      fs.writeFileSync(`${file}.lock`, '');
      sinon.stub(Date, 'now').returns(fs.statSync(`${file}.lock`).mtimeMs);
      sinon.stub(Atomics, 'wait');
      expectFailure(() => fileSessionStore(directory).set('a', bytes(1), 1000), /keep holding/);
      expect(fs.readdirSync(directory)).to.eql(['sessions.lock']);
    });
  });
});
