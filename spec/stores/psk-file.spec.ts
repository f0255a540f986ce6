import { expect } from 'chai';
import { mkdirSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import sinon from 'sinon';
import { watchPskFile } from '../../stores/file.js';
import { script } from '../interop/support/script.js';
import { tearDown } from '../interop/support/teardown.js';
import { emptyFolder } from '../support/build.js';
import { listOf, pskOf, watched, watchedFile, write } from '../support/key-file.js';
import { observe } from '../support/marbles.js';
import { Clock } from '../support/world.js';

const [valve, fan, lamp] = [pskOf('valve', 0xa1), pskOf('fan', 0xb2), pskOf('lamp', 0xc3)];
const HERE = { host: '192.0.2.7', port: 1 };

const keyOf = (keys, { identity }, address = HERE) =>
  keys(Buffer.from(identity), { text: identity, address });

describe('watchPskFile', () => {
  let clock;
  beforeEach(() => (clock = new Clock()));
  afterEach(tearDown);
  afterEach(() => sinon.restore());

  function heeded(file = watchedFile(clock, listOf(valve, fan))) {
    const revoked = observe(file.keys.revoked);
    const known = () => [valve, fan, lamp].filter((psk) => keyOf(file.keys, psk)).map((psk) => psk.identity);
    return { ...file, revoked, known };
  }

  it('has the keys at once, and follows additions, removals and changes within a second', () => {
    const { keys, save, known, revoked, warnings } = heeded();
    expect(keyOf(keys, valve)).to.deep.equal(valve.key);
    save(listOf(valve, fan, lamp));
    expect([known(), revoked.values]).to.deep.equal([['valve', 'fan', 'lamp'], []]);
    save(listOf(lamp, pskOf('fan', 9)));
    expect([known(), revoked.values]).to.deep.equal([
      ['fan', 'lamp'],
      ['valve', 'fan'],
    ]);
    expect(keyOf(keys, fan)).to.deep.equal(pskOf('fan', 9).key);
    expect(warnings).to.be.empty;
  });

  it('takes a URL, and the encoding of a table', () => {
    const path = join(emptyFolder(), 'keys.csv');
    write(path, 'identity,key\nvalve,0123456789abcdef\n');
    const { keys, save } = watched(clock, pathToFileURL(path), { encoding: 'text' });
    save('identity,key\nvalve,0123456789abcdef\nfan,fedcba9876543210\n');
    expect(Buffer.from(keyOf(keys, fan)).toString()).to.equal('fedcba9876543210');
  });

  describe('follows a file, again and again,', () => {
    function follows(file, replace) {
      for (const psk of [lamp, fan, valve]) {
        replace(listOf(psk));
        clock.advance(1000);
        expect(file.known()).to.deep.equal([psk.identity]);
      }
      expect(file.warnings).to.be.empty;
    }

    it('that another is renamed over', () => {
      const file = heeded();
      follows(file, (list) => {
        write(`${file.path}.new`, list);
        renameSync(`${file.path}.new`, file.path);
      });
    });

    it('that is deleted and soon made anew', () => {
      const file = heeded();
      follows(file, (list) => {
        rmSync(file.path);
        clock.advance(500);
        write(file.path, list);
      });
    });

    it('behind a link to a folder that is swapped, as in a volume of Kubernetes', () => {
      const volume = emptyFolder();
      let version = 0;
      function publish(list) {
        mkdirSync(join(volume, `..${++version}`));
        write(join(volume, `..${version}/keys.psk`), list);
        symlinkSync(`..${version}`, join(volume, '..data_tmp'));
        renameSync(join(volume, '..data_tmp'), join(volume, '..data'));
        rmSync(join(volume, `..${version - 1}`), { recursive: true, force: true });
      }
      publish(listOf(valve));
      symlinkSync('..data/keys.psk', join(volume, 'keys.psk'));
      follows(heeded(watched(clock, join(volume, 'keys.psk'))), publish);
    });
  });

  it('waits for a slow writer, though each part of its list would parse', () => {
    const { path, known, revoked, warnings } = heeded();
    for (const part of ['', listOf(lamp), listOf(lamp, valve), listOf(lamp, valve, fan)]) {
      write(path, part);
      clock.advance(500);
      expect(known()).to.deep.equal(['valve', 'fan']);
    }
    clock.advance(500);
    expect([known(), revoked.values, warnings]).to.deep.equal([['valve', 'fan', 'lamp'], [], []]);
  });

  describe('keeps the old keys, says why once, and recovers from a file that', () => {
    const damages = {
      'is malformed': [(path) => write(path, `${listOf(lamp)}fan\n`), /Line 2 .* has no colon/],
      'is empty': [(path) => write(path, ''), /holds no key/],
      'is all zeros': [(path) => write(path, new Uint8Array(64)), /is not UTF-8/],
      'breaks off in a known key': [(path) => write(path, listOf(valve).slice(0, -5)), /half written/],
      'breaks off in a new key': [(path) => write(path, listOf(valve, lamp).slice(0, -5)), /half written/],
      'breaks off in its only key': [(path) => write(path, listOf(lamp).slice(0, -5)), /half written/],
      'is missing': [(path) => rmSync(path), /ENOENT/],
      'is a folder': [(path) => (rmSync(path), mkdirSync(path)), /not a regular file/],
    };
    for (const [name, [damage, reason]] of Object.entries(damages)) {
      it(name, () => {
        const { path, keys, save, known, revoked, warnings } = heeded();
        damage(path);
        clock.advance(10_000);
        expect([known(), revoked.values]).to.deep.equal([['valve', 'fan'], []]);
        expect(keyOf(keys, valve)).to.deep.equal(valve.key);
        expect(warnings.map(({ code }) => code)).to.deep.equal(['credentials_refused']);
        expect(warnings[0].message).to.include(`${path}: The old keys stay`).and.match(reason);
        expect(warnings[0].message).not.to.match(/a1a1a1a1|c3c3c3c3/);

        rmSync(path, { recursive: true, force: true });
        save(listOf(fan));
        expect([known(), revoked.values]).to.deep.equal([['fan'], ['valve']]);
      });
    }
  });

  it('reports the same fault anew once the file has been whole in between', () => {
    const { path, save, warnings } = heeded();
    for (const count of [1, 2]) {
      rmSync(path);
      clock.advance(1000);
      expect(warnings).to.have.length(count);
      save(listOf(valve, fan));
    }
  });

  it('takes a whole last key with no line break, and a shorter one with a line break, of which it warns', () => {
    const { save, known, warnings } = heeded();
    save(listOf(valve, lamp).trimEnd());
    expect([known(), warnings]).to.deep.equal([['valve', 'lamp'], []]);
    save(`${listOf(valve)}fan:b2b2b2b2\n`);
    expect(known()).to.deep.equal(['valve', 'fan']);
    expect(warnings.map(({ code }) => code)).to.deep.equal(['short_psk']);
    expect(warnings[0].message).to.include('"fan"');
  });

  it('warns at the first look-up and at each revocation while nothing would end the sessions', () => {
    const { keys, save, warnings } = watchedFile(clock, listOf(valve, fan));
    expect(warnings).to.be.empty;
    for (const psk of [valve, fan]) keyOf(keys, psk);
    save(listOf(valve, fan, lamp));
    expect(warnings).to.have.length(1);
    save(listOf(lamp));
    expect(warnings.map(({ code }) => code)).to.deep.equal(['revocation_unheeded', 'revocation_unheeded']);
    expect(warnings[0].message).to.include('fleet(server, { keys })');
  });

  it('warns through the process by default', () => {
    const emitWarning = sinon.stub(process, 'emitWarning');
    watchedFile(clock, listOf(valve), { onWarning: undefined }).save('');
    expect(emitWarning.args.map(([, ...rest]) => rest)).to.deep.equal([
      ['DtlsWarning', 'credentials_refused'],
    ]);
  });

  it('knows for ten minutes which addresses have not been given the new key', () => {
    const { keys, save } = heeded();
    const isRevoked = (name, address = HERE, isImported = false) =>
      keys.isRevoked({ peer: { name, address }, isImported });
    const elsewhere = { ...HERE, port: 2 };
    save(listOf(pskOf('fan', 9)));
    expect([isRevoked('valve'), isRevoked('fan'), isRevoked('fan', HERE, true)]).not.to.include(false);
    for (const psk of [valve, fan]) keyOf(keys, psk);
    expect([isRevoked('valve'), isRevoked('fan', elsewhere)]).not.to.include(false);
    expect([isRevoked('fan'), isRevoked('fan', elsewhere, true), isRevoked('lamp')]).not.to.include(true);
    clock.advance(599_000);
    expect(isRevoked('fan', elsewhere)).to.be.true;
    clock.advance(1000);
    expect(isRevoked('fan', elsewhere)).to.be.false;
  });

  it('stops watching on close, and keeps its last keys', () => {
    const { keys, save, known, revoked, warnings } = heeded();
    keys.close();
    expect([clock.pending, revoked.completed]).to.deep.equal([0, true]);
    save(listOf(lamp));
    expect([known(), warnings]).to.deep.equal([['valve', 'fan'], []]);
  });

  it('does not keep the process alive', async () => {
    const { path } = watchedFile(clock, listOf(valve));
    const program = script(new URL('psk-file-watcher.ts', import.meta.url), [path]);
    expect([await program.exited(), program.output]).to.deep.equal([0, 'watching\n']);
  });

  it('throws at once for a file that is of no use, and leaves no timer', () => {
    const missing = join(emptyFolder(), 'none.psk');
    const attempts = [
      [() => watched(clock, missing), /none\.psk: ENOENT/],
      [() => watchedFile(clock, 'valve'), /keys\.psk: Line 1/],
    ];
    for (const [attempt, message] of attempts) {
      expect(attempt).to.throw(message).with.property('code', 'invalid_credential');
    }
    expect(clock.pending).to.equal(0);
  });

  it('throws at once for a wrong option', () => {
    const wrong = { interval: 0, onWarning: 'log', scheduler: {}, encoding: 'octal', persistent: true };
    for (const [name, value] of Object.entries(wrong)) {
      expect(() => watchedFile(clock, listOf(valve), { [name]: value }))
        .to.throw(`Option "${name}"`)
        .with.property('code', 'invalid_option');
    }
    for (const path of [undefined, '', 3]) expect(() => watchPskFile(path)).to.throw('Option "path"');
  });
});
