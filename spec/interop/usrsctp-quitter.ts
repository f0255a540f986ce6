/* Sends COUNT messages to PORT on loopback, unsubscribes at once, and has nothing left to do. */
import { dtlsClient } from '../../index.js';
import { sctpConnect } from '../../transports/sctp.js';
import { PSK } from '../support/world.js';

const [port, count] = process.argv.slice(2).map(Number);
const subscription = sctpConnect({ host: '127.0.0.1', port })
  .pipe(dtlsClient({ psk: PSK }))
  .subscribe((session) => {
    for (let index = 0; index < count; index++) session.send(new Uint8Array(5000), { stream: index % 8 });
    subscription.unsubscribe();
  });
