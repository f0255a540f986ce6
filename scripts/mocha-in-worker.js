// Runs the spec files that it is given in a worker thread, and exits with 1 if a case fails.
import { isMainThread, Worker, workerData } from 'node:worker_threads';

if (isMainThread) {
  new Worker(new URL(import.meta.url), { workerData: process.argv.slice(2) }).on('exit', (code) => {
    process.exitCode = code;
  });
} else {
  const { default: Mocha } = await import('mocha');
  const mocha = new Mocha({ reporter: 'dot', timeout: 30_000, failZero: true });
  for (const file of workerData) mocha.addFile(file);
  await mocha.loadFilesAsync();
  mocha.run((failures) => process.exit(failures > 0 ? 1 : 0));
}
