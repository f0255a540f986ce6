/* A program that sends `SIZE` bytes to `PORT`, unsubscribes at once, and must then exit by itself. */
import { take } from 'rxjs';
import { tcpConnect } from '../../transports/tcp.js';

const [port, size] = process.argv.slice(2).map(Number);

// A timer that was left behind would outlast the test.
tcpConnect({ host: '127.0.0.1', port, linger: 60_000, connectTimeout: 60_000 })
  .pipe(take(1))
  .subscribe((link) => link.send(new Uint8Array(size), link.remote));
