import { expect } from 'chai';
import { inspect } from 'node:util';
import { DtlsError } from '../../lib/errors.js';
import { fileOriginStore } from '../../stores/file.js';
import { memoryOriginStore } from '../../stores/memory.js';
import { tearDown } from '../interop/support/teardown.js';
import { entry, temporaryDirectory } from './support.js';

const [A, B, C] = ['https://a.example', 'https://a.example:5684', 'https://[2001:db8::1]:5684'];

function expectError(action, code, message) {
  expect(action).to.throw(DtlsError, message).with.property('code', code);
}

for (const [name, create] of [
  ['memoryOriginStore', memoryOriginStore],
  ['fileOriginStore', (options) => fileOriginStore(temporaryDirectory(), options)],
]) {
  describe(`${name} as an origin store`, () => {
    afterEach(tearDown);

    function holding(entries, options?) {
      const store = create(options);
      for (const each of entries) expect(store.add(each, 0)).to.eql(each);
      return store;
    }

    it('keeps one certificate for each origin and key type', () => {
      const entries = [entry(A, 1), entry(A, 2, { keyType: 'rsa' }), entry(B, 3)];
      const store = holding(entries);
      expect([A, B, C].map((origin) => store.get(origin, 0))).to.eql([entries.slice(0, 2), [entries[2]], []]);
    });

    it('gives the loser of a race the certificate of the winner', () => {
      const store = holding([entry(A, 1)]);
      expect(store.add(entry(A, 2, { notAfter: 5000 }), 999)).to.eql(entry(A, 1));
      expect(store.get(A, 999)).to.eql([entry(A, 1)]);
    });

    it('replaces a certificate from its notAfter on', () => {
      const store = holding([entry(A, 1)]);
      const next = entry(A, 2, { notAfter: 5000 });
      expect(store.add(next, 1000)).to.eql(next);
      expect(store.get(A, 0)).to.eql([next]);
    });

    it('discards for good what has expired, for any origin', () => {
      const store = holding([entry(A, 1), entry(B, 2), entry(C, 3, { notAfter: 1001 })]);
      expect(store.get(A, 1000)).to.eql([]);
      expect([A, B, C].map((origin) => store.get(origin, 0).length)).to.eql([0, 0, 1]);
    });

    it('refuses a new identity when it is full, and drops none', () => {
      const store = holding([entry(A, 1), entry(B, 2)], { maxEntries: 2 });
      expectError(() => store.add(entry(C, 3), 0), 'store_failed', /full, at 2.*"maxEntries"/);
      expect(store.add(entry(A, 4), 0)).to.eql(entry(A, 1));
      expect([A, B, C].flatMap((origin) => store.get(origin, 0))).to.eql([entry(A, 1), entry(B, 2)]);
    });

    it('has room again once an entry has expired', () => {
      const store = holding([entry(A, 1)], { maxEntries: 1 });
      store.add(entry(B, 2, { notAfter: 2000 }), 1000);
      expect(store.get(B, 1000)).to.have.length(1);
    });

    it('forgets one origin however it is spelt, whether it is there or not', () => {
      const store = holding([entry(A, 1), entry(A, 2, { keyType: 'rsa' }), entry(B, 3)]);
      store.forget('HTTPS://A.example:443/');
      store.forget(C);
      expect([store.get(A, 0), store.get(B, 0)]).to.eql([[], [entry(B, 3)]]);
    });

    it('forgets all', () => {
      const store = holding([entry(A, 1), entry(B, 2)]);
      store.forget();
      expect([store.get(A, 0), store.get(B, 0)]).to.eql([[], []]);
    });

    it('forgets nothing for what is no https origin', () => {
      const store = holding([entry(A, 1)]);
      for (const origin of ['', null, 7, 'a.example', 'a.example:443', 'http://a.example', `${A}/path`]) {
        expectError(() => store.forget(origin), 'invalid_option', '"origin"');
      }
      expect(store.get(A, 0)).to.have.length(1);
    });

    it('discards nothing for what is no time', () => {
      const store = holding([entry(A, 1)]);
      expectError(() => store.get(A), 'invalid_option', '"now"');
      expectError(() => store.add(entry(B, 2), NaN), 'invalid_option', '"now"');
      expect(store.get(A, 0)).to.have.length(1);
    });

    it('refuses an entry that it could not read back or forget', () => {
      const store = create();
      for (const fields of [
        { origin: `${A}/` },
        { keyType: 'dsa' },
        { notAfter: Infinity },
        { cert: 'text' },
        { key: undefined },
        { cert: new Uint8Array(8192) },
      ]) {
        expectError(() => store.add(entry(A, 1, fields), 0), 'invalid_option', '"certificate"');
      }
    });

    it('shares no bytes with its caller', () => {
      const store = create();
      const given = entry(A, 1, { key: Buffer.of(1, 255) });
      for (const { cert, key } of [
        given,
        store.add(given, 0),
        store.add(entry(A, 2), 0),
        ...store.get(A, 0),
      ]) {
        cert.fill(0);
        key.fill(0);
      }
      expect(store.get(A, 0)).to.eql([entry(A, 1)]);
    });

    it('shows no key when it is logged', () => {
      const store = holding([entry(A, 1)]);
      expect(inspect(store, { depth: null, showHidden: true, getters: true })).not.to.match(/255|Af8=/);
    });

    it('throws at once for a wrong option, and names it', () => {
      for (const maxEntries of [0, 1.5, '1', null, 10_001]) {
        expectError(() => create({ maxEntries }), 'invalid_option', '"maxEntries"');
      }
      expectError(() => create({ size: 1 }), 'invalid_option', '"size"');
    });
  });
}

describe('memoryOriginStore', () => {
  it('holds 1,000 entries by default', () => {
    const store = memoryOriginStore();
    for (let index = 0; index < 1000; index++) store.add(entry(`https://host${index}`, 1), 0);
    expectError(() => store.add(entry(A, 1), 0), 'store_failed', /full, at 1000/);
  });
});
