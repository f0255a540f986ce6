import { expect } from 'chai';
import { DtlsError } from '../../lib/base/errors.js';
import { entry } from './entry.js';

const [A, B, C] = ['https://a.example', 'https://a.example:5684', 'https://[2001:db8::1]:5684'];

const heldFor = (store, origins) => Promise.all(origins.map((origin) => store.get(origin, 0)));

async function expectFailure(action, code, message) {
  const error = await Promise.resolve()
    .then(action)
    .catch((thrown) => thrown);
  expect(error).to.be.instanceOf(DtlsError).with.property('code', code);
  expect(error.message).to.match(new RegExp(message));
}

/** What every origin store does. It needs neither Node nor Mocha, so that a page can run it too. */
export function originStoreContract(it, create) {
  async function holding(entries, options?) {
    const store = create(options);
    for (const each of entries) expect(await store.add(each, 0)).to.eql(each);
    return store;
  }

  it('keeps one certificate for each origin and key type', async () => {
    const entries = [entry(A, 1), entry(A, 2, { keyType: 'rsa' }), entry(B, 3)];
    const store = await holding(entries);
    expect(await heldFor(store, [A, B, C])).to.eql([entries.slice(0, 2), [entries[2]], []]);
  });

  it('gives the loser of a race the certificate of the winner', async () => {
    const store = await holding([entry(A, 1)]);
    expect(await store.add(entry(A, 2, { notAfter: 5000 }), 999)).to.eql(entry(A, 1));
    expect(await store.get(A, 999)).to.eql([entry(A, 1)]);
  });

  it('replaces a certificate from its notAfter on', async () => {
    const store = await holding([entry(A, 1)]);
    const next = entry(A, 2, { notAfter: 5000 });
    expect(await store.add(next, 1000)).to.eql(next);
    expect(await store.get(A, 0)).to.eql([next]);
  });

  it('discards for good what has expired, for any origin', async () => {
    const store = await holding([entry(A, 1), entry(B, 2), entry(C, 3, { notAfter: 1001 })]);
    expect(await store.get(A, 1000)).to.eql([]);
    expect((await heldFor(store, [A, B, C])).map(({ length }) => length)).to.eql([0, 0, 1]);
  });

  it('refuses a new identity when it is full, and drops none', async () => {
    const store = await holding([entry(A, 1), entry(B, 2)], { maxEntries: 2 });
    await expectFailure(() => store.add(entry(C, 3), 0), 'store_failed', /full, at 2.*"maxEntries"/);
    expect(await store.add(entry(A, 4), 0)).to.eql(entry(A, 1));
    expect((await heldFor(store, [A, B, C])).flat()).to.eql([entry(A, 1), entry(B, 2)]);
  });

  it('has room again once an entry has expired', async () => {
    const store = await holding([entry(A, 1)], { maxEntries: 1 });
    await store.add(entry(B, 2, { notAfter: 2000 }), 1000);
    expect(await store.get(B, 1000)).to.have.length(1);
  });

  it('deletes one origin however it is spelt, whether it is there or not', async () => {
    const store = await holding([entry(A, 1), entry(A, 2, { keyType: 'rsa' }), entry(B, 3)]);
    await store.delete('HTTPS://A.example:443/');
    await store.delete(C);
    expect([await store.get(A, 0), await store.get(B, 0)]).to.eql([[], [entry(B, 3)]]);
  });

  it('clears all', async () => {
    const store = await holding([entry(A, 1), entry(B, 2)]);
    await store.clear();
    expect([await store.get(A, 0), await store.get(B, 0)]).to.eql([[], []]);
  });

  it('deletes nothing for what is no https origin', async () => {
    const store = await holding([entry(A, 1)]);
    for (const origin of [
      undefined,
      '',
      null,
      7,
      'a.example',
      'a.example:443',
      'http://a.example',
      `${A}/path`,
    ]) {
      await expectFailure(() => store.delete(origin), 'invalid_option', '"origin"');
    }
    expect(await store.get(A, 0)).to.have.length(1);
  });

  it('discards nothing for what is no time', async () => {
    const store = await holding([entry(A, 1)]);
    await expectFailure(() => store.get(A), 'invalid_option', '"now"');
    await expectFailure(() => store.add(entry(B, 2), NaN), 'invalid_option', '"now"');
    expect(await store.get(A, 0)).to.have.length(1);
  });

  it('refuses an entry that it could not read back or delete', async () => {
    const store = create();
    for (const fields of [
      { origin: `${A}/` },
      { keyType: 'dsa' },
      { notAfter: Infinity },
      { cert: 'text' },
      { key: undefined },
      { cert: new Uint8Array(8192) },
    ]) {
      await expectFailure(() => store.add(entry(A, 1, fields), 0), 'invalid_option', '"certificate"');
    }
  });

  it('shares no bytes with its caller', async () => {
    const store = create();
    // Where there is one, a Buffer, whose `slice` gives a view.
    const given = entry(A, 1, { key: (globalThis.Buffer ?? Uint8Array).of(1, 255) });
    for (const { cert, key } of [
      given,
      await store.add(given, 0),
      await store.add(entry(A, 2), 0),
      ...(await store.get(A, 0)),
    ]) {
      cert.fill(0);
      key.fill(0);
    }
    expect(await store.get(A, 0)).to.eql([entry(A, 1)]);
  });

  it('throws at once for a wrong option, and names it', () => {
    for (const maxEntries of [0, 1.5, '1', null, 10_001]) {
      expect(() => create({ maxEntries }))
        .to.throw(DtlsError, '"maxEntries"')
        .with.property('code', 'invalid_option');
    }
    expect(() => create({ size: 1 }))
      .to.throw(DtlsError, '"size"')
      .with.property('code', 'invalid_option');
  });
}
