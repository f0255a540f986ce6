import { expect } from 'chai';
import { inspect } from 'node:util';
import { DtlsError } from '../../lib/base/errors.js';
import { fileOriginStore } from '../../stores/file.js';
import { memoryOriginStore } from '../../stores/memory-origins.js';
import { tearDown } from '../interop/support/teardown.js';
import { originStoreContract } from './origin-contract.js';
import { entry, temporaryDirectory } from './support.js';

const A = 'https://a.example';

function expectError(action, code, message) {
  expect(action).to.throw(DtlsError, message).with.property('code', code);
}

for (const [name, create] of [
  ['memoryOriginStore', memoryOriginStore],
  ['fileOriginStore', (options) => fileOriginStore(temporaryDirectory(), options)],
]) {
  describe(`${name} as an origin store`, () => {
    afterEach(tearDown);

    originStoreContract(it, create);

    it('shows no key when it is logged', () => {
      const store = create();
      store.add(entry(A, 1), 0);
      expect(inspect(store, { depth: null, showHidden: true, getters: true })).not.to.match(/255|Af8=/);
    });

    it('refuses a CryptoKey, which it would keep as no bytes at all', async () => {
      const { privateKey } = await crypto.subtle.generateKey({ name: 'ECDSA', namedCurve: 'P-256' }, false, [
        'sign',
      ]);
      expectError(() => create().add(entry(A, 1, { key: privateKey }), 0), 'invalid_option', '"certificate"');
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
