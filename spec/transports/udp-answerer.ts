/*
 * A bare listener, `ENDING OPTIONS [worker]`, that echoes each datagram. After echoing the byte 1 it ends in the
 * given way, and as it exits it sends the byte 9. With `worker`, all of that happens in a worker thread.
 */
import { isMainThread, parentPort, Worker } from 'node:worker_threads';
import { udpListen } from '../../transports/udp.js';

const [ending, options, thread] = process.argv.slice(2);

function serve() {
  const endings = {
    exit: () => process.exit(0),
    throw: () =>
      process.nextTick(() => {
        throw new Error('mine');
      }),
    survive() {
      process.on('uncaughtException', () => undefined);
      endings.throw();
    },
    unsubscribe: () => subscription.unsubscribe(),
    terminate: () => setImmediate(() => parentPort.postMessage('terminate')),
  };
  const subscription = udpListen({ host: '127.0.0.1', port: 0, ...JSON.parse(options) }).subscribe((link) => {
    link.datagrams.subscribe(({ data, from }) => {
      link.send(data, from);
      if (data[0] !== 1) return;
      process.on('exit', () => link.send(Uint8Array.of(9), from));
      endings[ending]();
    });
    console.log(`port ${link.local.port}, tuned ${link.tuned}.`);
  });
}

if (thread === 'worker' && isMainThread) {
  const worker = new Worker(new URL(import.meta.url), { argv: process.argv.slice(2) });
  worker.on('message', () => worker.terminate());
  worker.on('error', (error) => console.log(error.message));
  worker.on('exit', () => console.log('worker ended.'));
  process.stdin.resume();
} else {
  serve();
}
