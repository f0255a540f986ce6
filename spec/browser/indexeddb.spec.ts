/* global indexedDbOriginStore, store, identify, issue, plant, dump, failureOf, contract */
import { expect } from 'chai';
import { readFileSync } from 'node:fs';
import { indexedDbOriginStore as createInNode } from 'rxjs-dtls/indexeddb';
import { entry } from '../stores/entry.js';
import { originStoreContract } from '../stores/origin-contract.js';
import { bundle, describeBrowser, serve, visit } from './support/browser.js';

const ORIGIN = 'https://localhost:5684';
const PIN = /^[0-9a-f]{64}$/;
/** No file can hold a CryptoKey, so each row has the arguments that import its key. */
const VERSION_1 = JSON.parse(
  readFileSync(new URL('../fixtures/stored/indexeddb-v1.json', import.meta.url), 'utf8'),
);

async function open() {
  const site = await serve(await bundle(new URL('../stores/indexeddb-page.ts', import.meta.url)));
  return visit(site.origin);
}

const identifierIn = (page, servername?) =>
  page.evaluate((servername) => identify({ servername }), servername);

describeBrowser('indexedDbOriginStore', () => {
  it('keeps the contract of an origin store', async () => {
    const titles = [];
    originStoreContract((title) => titles.push(title), undefined);
    const page = await open();
    for (const title of titles) {
      expect(
        await page.evaluate((title) => failureOf((async () => contract.get(title)())()), title),
        title,
      ).to.equal('none');
    }
  });

  it('is the same client after a reload, and in a worker', async () => {
    const page = await open();
    const first = await identifierIn(page);
    await page.reload();
    expect(await identifierIn(page))
      .to.match(PIN)
      .and.equal(first);
    const inWorker = await page.evaluate(
      () =>
        new Promise(
          (resolve) => (new Worker('/main.js', { type: 'module' }).onmessage = ({ data }) => resolve(data)),
        ),
    );
    expect(inWorker).to.equal(first);
  });

  for (const keyType of ['p256', 'rsa']) {
    it(`signs with a stored ${keyType} key that cannot be exported`, async () => {
      const page = await open();
      // Our server takes ECDSA, so a client would never make an RSA key for it.
      if (keyType === 'rsa') {
        await page.evaluate(async (origin) => store.add(await issue(origin, 'rsa'), 0), ORIGIN);
      }
      const first = await identifierIn(page);
      await page.reload();
      expect(await identifierIn(page)).to.equal(first);
      const [stored, ...others] = await page.evaluate(async () =>
        Promise.all(
          (await dump()).rows.map(async ({ keyType, key }) => ({
            keyType,
            exported: await failureOf(crypto.subtle.exportKey('pkcs8', key)),
          })),
        ),
      );
      expect([stored.keyType, others]).to.eql([keyType, []]);
      expect(stored.exported).to.match(/not extractable/);
    });
  }

  it('gives two tabs that race one certificate', async () => {
    const page = await open();
    const other = await page.context().newPage();
    await other.goto(page.url());
    // Each has found the store empty and made a key before either may add it.
    await Promise.all(
      [page, other].map((tab) =>
        tab.evaluate(
          () =>
            new Promise((ready) => {
              const go = new Promise((resolve) => (globalThis.go = resolve));
              const add = (...given) => (ready(), go.then(() => store.add(...given)));
              globalThis.identifier = identify({ through: { ...store, add } });
            }),
        ),
      ),
    );
    const [a, b] = await Promise.all(
      [page, other].map((tab) => tab.evaluate(() => (globalThis.go(), globalThis.identifier))),
    );
    expect(a).to.match(PIN).and.equal(b);
  });

  it('lets one of many simultaneous additions win', async () => {
    const entries = [1, 2, 3, 4, 5].map((id) => entry(ORIGIN, id));
    const kept = await (
      await open()
    ).evaluate((entries) => Promise.all(entries.map((each) => indexedDbOriginStore().add(each, 0))), entries);
    expect(kept).to.eql(entries.map(() => entries[0]));
  });

  it('forgets one origin, or all', async () => {
    const page = await open();
    const both = async () => [await identifierIn(page), await identifierIn(page, 'other.example')];
    const [a, b] = await both();
    await page.evaluate((origin) => store.delete(origin), ORIGIN);
    const [c, d] = await both();
    await page.evaluate(() => store.clear());
    const [e, f] = await both();
    expect(d).to.equal(b);
    expect(new Set([a, b, c, e, f]).size).to.equal(5);
  });

  it('opens version 1, and writes it', async () => {
    const page = await open();
    await page.evaluate(async ({ rows, ...layout }) => {
      const bytes = (base64) => Uint8Array.from(atob(base64), (char) => char.charCodeAt(0));
      for (const row of rows) {
        row.cert = bytes(row.cert);
        row.key = await crypto.subtle.importKey('pkcs8', bytes(row.key.pkcs8), row.key.algorithm, false, [
          'sign',
        ]);
      }
      await plant({ ...layout, rows });
    }, VERSION_1.database);
    for (const [servername, pin] of Object.entries(VERSION_1.pins)) {
      expect(await identifierIn(page, servername)).to.equal(pin);
    }

    const fresh = await open();
    await identifierIn(fresh);
    const shape = ({ rows, ...layout }) => ({ ...layout, fields: Object.keys(rows[0]) });
    expect(shape(await fresh.evaluate(() => dump()))).to.eql(shape(VERSION_1.database));
  });

  it('does not block an upgrade, even after a call that failed', async () => {
    const outcome = await (
      await open()
    ).evaluate(async () => {
      await store.clear();
      await failureOf(store.delete('no origin'));
      return failureOf(plant({ version: 2 }));
    });
    expect(outcome).to.equal('none');
  });

  const rows = [entry(ORIGIN, 1)];
  for (const [what, database, message] of [
    ['a newer version', { version: 2, rows }, /is of a newer format.*Upgrade/],
    [
      'a damaged entry',
      { rows: [...rows, entry('https://b.example', 2, { key: null })] },
      /has a damaged entry/,
    ],
    ["someone else's table", { table: 'notes', rows }, /holds something else/],
    ["someone else's keys", { keyPath: 'origin', rows }, /holds something else/],
  ]) {
    it(`refuses a database with ${what}, and leaves it as it is`, async () => {
      const { before, failures, after } = await (
        await open()
      ).evaluate(
        async ([database, another]) => {
          await plant(database);
          const before = await dump();
          const calls = [store.get(another.origin, 5000), store.add(another, 0), store.clear(), identify()];
          return { before, failures: await Promise.all(calls.map(failureOf)), after: await dump() };
        },
        [database, entry('https://c.example', 3)],
      );
      for (const failure of failures) {
        expect(failure)
          .to.match(/^store_failed: .*"rxjs-dtls-origins"/)
          .and.match(message);
      }
      expect(after).to.eql(before);
    });
  }

  it('fails the handshake for a certificate that is spoilt, until it is forgotten', async () => {
    const outcomes = await (
      await open()
    ).evaluate(async (origin) => {
      await store.add({ ...(await issue(origin, 'p256')), cert: Uint8Array.of(1) }, 0);
      return [await failureOf(identify()), await failureOf(store.delete(origin).then(() => identify()))];
    }, ORIGIN);
    expect(outcomes[0]).to.match(/^store_failed: .*cannot be read. Forget that origin/);
    expect(outcomes[1]).to.equal('none');
  });

  it('changes nothing if a row cannot be written', async () => {
    const { failure, after } = await (
      await open()
    ).evaluate(
      async ([old, next]) => {
        await store.add(old, 0);
        IDBObjectStore.prototype.add = () => {
          throw new DOMException('', 'DataCloneError');
        };
        return { failure: await failureOf(store.add(next, old.notAfter)), after: await dump() };
      },
      [rows[0], entry(ORIGIN, 2, { notAfter: 5000 })],
    );
    expect(failure).to.match(/^store_failed: .*cannot be used: DataCloneError\. /);
    expect(after.rows).to.eql(rows);
  });
});

describe('indexedDbOriginStore', () => {
  it('says so where there is no IndexedDB', async () => {
    const error = await createInNode()
      .get(ORIGIN, 0)
      .catch((thrown) => thrown);
    expect(`${error.code}: ${error.message}`).to.match(/^store_failed: .*there is no IndexedDB/);
  });

  it('throws at once for a wrong name', () => {
    for (const name of ['', 7, null]) expect(() => createInNode({ name })).to.throw('"name"');
  });
});
