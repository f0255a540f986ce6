import { expect } from 'chai';
import { DtlsError } from '../../lib/base/errors.js';
import { fileSessionStore } from '../../stores/file.js';
import { memorySessionStore } from '../../stores/memory.js';
import { tearDown } from '../interop/support/teardown.js';
import { bytes, kept, temporaryDirectory } from './support.js';

for (const [name, create] of [
  ['memorySessionStore', memorySessionStore],
  ['fileSessionStore', (options) => fileSessionStore(temporaryDirectory(), options)],
]) {
  describe(`${name} as a session store`, () => {
    afterEach(tearDown);

    it('gives back at once what was set, and nothing else', () => {
      const store = create();
      const everyByte = bytes(...Array(256).keys());
      store.set('a', everyByte, 1000);
      store.set('empty', bytes(), 1000);
      expect(store.get('a')).to.eql(everyByte);
      expect(store.get('empty')).to.eql(bytes());
      expect(store.get('b')).to.be.undefined;
    });

    it('replaces a value without displacing another', () => {
      const store = create({ maxEntries: 2 });
      store.set('a', bytes(1), 1000);
      store.set('b', bytes(2), 1000);
      store.set('b', bytes(3), 1000);
      expect([store.get('a'), store.get('b')]).to.eql([bytes(1), bytes(3)]);
    });

    it('deletes one key, whether it is there or not', () => {
      const store = create();
      for (const key of 'ab') store.set(key, bytes(), 1000);
      for (const key of 'aac') store.delete(key);
      expect(kept(store, 'abc')).to.equal('b');
    });

    it('forgets the entry that was written longest ago when it is full', () => {
      const store = create({ maxEntries: 3 });
      for (const key of 'abcad') store.set(key, bytes(1), 1000);
      expect(kept(store, 'abcd')).to.equal('acd');
    });

    it('forgets a value that could never fit, with the one it replaces and no other', () => {
      const store = create();
      for (const key of 'ab') store.set(key, bytes(1), 1000);
      store.set('b', new Uint8Array(16 * 1024 * 1024), 1000);
      expect(kept(store, 'ab')).to.equal('a');
    });

    it('shares no bytes with its caller', () => {
      const store = create();
      const value = Buffer.from([1, 2, 3]).subarray(1);
      store.set('a', value, 1000);
      value.fill(0);
      store.get('a').fill(0);
      expect(store.get('a')).to.eql(bytes(2, 3));
      expect(store.get('a').buffer.byteLength).to.equal(2);
    });

    it('takes any key as a plain name', () => {
      const store = create();
      for (const key of ['__proto__', 'constructor', '../a', '', '"\n', '\ud800']) {
        expect(store.get(key), key).to.be.undefined;
        store.set(key, bytes(1), 1000);
        expect(store.get(key), key).to.eql(bytes(1));
      }
    });

    it('throws at once for a wrong option, and names it', () => {
      const wrong = [0, 1.5, '1', null, Infinity].flatMap((value) => [
        { maxEntries: value },
        { maxBytes: value },
      ]);
      for (const options of [...wrong, { size: 1 }]) {
        expect(() => create(options))
          .to.throw(DtlsError, `"${Object.keys(options)[0]}"`)
          .with.property('code', 'invalid_option');
      }
    });
  });
}
