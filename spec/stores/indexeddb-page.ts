// The script of a page, or of a worker, for spec/browser/indexeddb.spec.ts.
import { firstValueFrom, ignoreElements, merge } from 'rxjs';
import { dtlsClient, dtlsServer, selfSigned } from 'rxjs-dtls';
import { indexedDbOriginStore } from 'rxjs-dtls/indexeddb';
import { simulatedLink } from 'rxjs-dtls/testing';
import { defaultCrypto, loadCertificateToolkit } from '#platform';
import { originStoreContract } from './origin-contract.js';

const NAME = 'rxjs-dtls-origins';
const store = indexedDbOriginStore();

/** One handshake. Gives the identifier that the server saw. */
async function identify({ servername = 'localhost', through = store } = {}) {
  const { cert, key, pin } = await selfSigned({ names: [servername] });
  const link = simulatedLink();
  const { peer } = await firstValueFrom(
    merge(
      link.server.pipe(dtlsServer({ cert, key, originBound: true })),
      link.client.pipe(dtlsClient({ pin, servername, originBound: { store: through } }), ignoreElements()),
    ),
  );
  return peer.identity.pin;
}

async function issue(origin, keyType) {
  const request = { origin, keyType, keyAsHandle: true, now: Date.now(), lifetime: 86_400_000 };
  return (await loadCertificateToolkit()).issueOriginBound(request, defaultCrypto);
}

const settled = (request) =>
  new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
    request.onblocked = () => reject(new Error('blocked'));
  });

/** Writes a database without the store's code. */
async function plant({ version = 1, table = 'certificates', keyPath = ['origin', 'keyType'], rows = [] }) {
  const request = indexedDB.open(NAME, version);
  request.onupgradeneeded = () => {
    if (request.result.objectStoreNames.contains(table)) return;
    const created = request.result.createObjectStore(table, { keyPath });
    for (const row of rows) created.add(row);
  };
  (await settled(request)).close();
}

/** Reads it without the store's code. */
async function dump() {
  const database = await settled(indexedDB.open(NAME));
  const [table] = database.objectStoreNames;
  const found = database.transaction(table).objectStore(table);
  const rows = await settled(found.getAll());
  database.close();
  return { version: database.version, table, keyPath: found.keyPath, rows };
}

const failureOf = (promise) =>
  promise.then(
    () => 'none',
    ({ code, message }) => `${code}: ${message}`,
  );

const contract = new Map();
originStoreContract(
  (title, test) => contract.set(title, test),
  (options) => indexedDbOriginStore({ name: crypto.randomUUID(), ...options }),
);

Object.assign(globalThis, { indexedDbOriginStore, store, identify, issue, plant, dump, failureOf, contract });

if (typeof document === 'undefined') identify().then(postMessage, (error) => postMessage(String(error)));
