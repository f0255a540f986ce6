// Runs the interop specs for UDP in worker threads: all off the tuned path, and some on it. `npm test` has the rest.
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { isMainThread, Worker, workerData } from 'node:worker_threads';
import Mocha from 'mocha';

const FOLDER = join(import.meta.dirname, '../spec/interop');
const specs = (pattern) => readdirSync(FOLDER).filter((name) => pattern.test(name));

const OFF = { RXJS_DTLS_TUNED: '0' };

/** Each has a worker thread to itself, with an environment of its own. They spend most of their time waiting for peers. */
const RUNS = {
  'OpenSSL, on the fallback path': { env: OFF, files: specs(/^openssl.*\.spec\.ts$/) },
  'GnuTLS, on the fallback path': { env: OFF, files: specs(/^(lib)?gnutls.*\.spec\.ts$/) },
  'libcoap, on the fallback path': { env: OFF, files: specs(/^libcoap.*\.spec\.ts$/) },
  'All three, on the tuned path': {
    env: {},
    files: specs(/^(openssl-(algorithms|session)|gnutls|libcoap)\.spec\.ts$/),
  },
};

async function runInWorker([name, { env, files }], index) {
  const execArgv = ['--import=./spec/support/typescript.js', '--conditions=rxjs-dtls-source'];
  // That number gives each worker ports of its own.
  const options = {
    workerData: files,
    env: { ...process.env, ...env, MOCHA_WORKER_ID: `${index}` },
    execArgv,
    stdout: true,
  };
  const worker = new Worker(new URL(import.meta.url), options);
  const [output, [code]] = await Promise.all([worker.stdout.toArray(), once(worker, 'exit')]);
  console.log(`${name}, in a worker thread:${Buffer.concat(output)}`);
  if (code !== 0) process.exitCode = 1;
}

if (isMainThread) {
  await Promise.all(Object.entries(RUNS).map(runInWorker));
} else {
  const mocha = new Mocha({ reporter: 'dot', timeout: 30_000, failZero: true });
  for (const file of workerData) mocha.addFile(join(FOLDER, file));
  await mocha.loadFilesAsync();
  mocha.run((failures) => process.exit(failures > 0 ? 1 : 0));
}
