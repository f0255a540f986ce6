import { expect } from 'chai';
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { join } from 'node:path';
import { DtlsError } from '../../lib/base/errors.js';
import { fileOriginStore } from '../../stores/file.js';
import { script } from '../interop/support/script.js';
import { tearDown } from '../interop/support/teardown.js';
import { entry, temporaryDirectory } from './support.js';

const VERSION_1 = fs.readFileSync(new URL('../fixtures/stored/origins-v1', import.meta.url), 'utf8');
const WRITER = new URL('origin-writer.ts', import.meta.url);
const ORIGIN = 'https://a.example';
const ENTRIES = [entry(ORIGIN, 1), entry(ORIGIN, 2, { keyType: 'rsa', notAfter: 2000 })];

const sealed = (body) => `rxjs-dtls origins 1 ${createHash('sha256').update(body).digest('hex')}\n${body}`;

describe('fileOriginStore', () => {
  let directory, file;

  beforeEach(() => {
    directory = temporaryDirectory();
    file = join(directory, 'origins');
  });

  afterEach(tearDown);

  it('opens format version 1, and does not write to read it', () => {
    fs.writeFileSync(file, VERSION_1);
    const { ino } = fs.statSync(file);
    expect(fileOriginStore(directory).get(ORIGIN, 0)).to.eql(ENTRIES);
    expect(fs.statSync(file).ino).to.equal(ino);
  });

  it('writes format version 1, for its owner alone', () => {
    for (const each of ENTRIES) fileOriginStore(directory).add(each, 0);
    expect(fs.readFileSync(file, 'utf8')).to.equal(VERSION_1);
    expect(fs.statSync(file).mode & 0o777).to.equal(0o600);
  });

  it('leaves no expired or forgotten key in its directory', () => {
    fs.writeFileSync(file, VERSION_1);
    const store = fileOriginStore(directory);
    store.get('https://b.example', 1000);
    expect(fs.readFileSync(file, 'utf8')).to.contain('Av8=').and.not.contain('Af8=');
    store.delete(ORIGIN);
    expect(fs.readFileSync(file, 'utf8')).to.equal(sealed('[]\n'));
    expect(fs.readdirSync(directory)).to.eql(['origins']);
  });

  it('wants a path', () => {
    for (const path of [undefined, '', 7]) {
      expect(() => fileOriginStore(path)).to.throw(DtlsError, '"directory"');
    }
  });

  const body = VERSION_1.replace(/.*\n/, '');
  for (const [name, text, message] of [
    ['was altered', VERSION_1.replace('2000', '3000'), /checksum.*new client/],
    ['is newer', 'rxjs-dtls origins 2\n', /newer format/],
    ['holds no list', sealed('{}'), /malformed/],
    ['holds no entry', sealed('[null]'), /malformed/],
    ['holds an unknown key type', sealed(body.replace('rsa', 'dsa')), /malformed/],
    ['holds a key that is not text', sealed(body.replace('"Af8="', '[1]')), /malformed/],
  ]) {
    it(`refuses, and never overwrites, a file that ${name}`, () => {
      const store = fileOriginStore(directory);
      fs.writeFileSync(file, text);
      for (const action of [
        () => fileOriginStore(directory),
        () => store.get(ORIGIN, 0),
        () => store.add(ENTRIES[0], 0),
        () => store.clear(),
      ]) {
        expect(action).to.throw(DtlsError, message).with.property('code', 'store_failed');
      }
      expect(fs.readFileSync(file, 'utf8')).to.equal(text);
    });
  }

  it('gives processes that race one identity for each origin', async () => {
    const writers = [1, 2, 3].map((id) => script(WRITER, [directory, id, 30]));
    await Promise.all(writers.map((writer) => writer.prints('ready')));
    for (const writer of writers) writer.endInput();
    for (const writer of writers) expect(await writer.exited(), writer.output).to.equal(0);

    const store = fileOriginStore(directory);
    const kept = Array.from({ length: 30 }, (_, index) => store.get(`https://host${index}`, 0)[0].key[0]);
    for (const writer of writers) expect(writer.output).to.contain(`kept ${kept.join('')}`);
  });
});
