import { expect } from 'chai';
import { temporaryDirectory } from '../stores/support.js';
import { PSK } from '../support/world.js';
import { describePeer } from './support/meeting.js';
import { openssl } from './support/openssl.js';
import { recordNumbers } from './support/record-numbers.js';
import { linesOf, sentBy, startSleepGateway } from './support/sleep-gateway.js';
import { freePort, LOOPBACK } from './support/sockets.js';

describePeer(openssl, 'a client whose session sleeps in a folder', () => {
  it('is found by its address, and goes on with no handshake each time its gateway is killed', async () => {
    const [port, store] = [await freePort(), ['file', temporaryDirectory()]];
    const gateways = [await startSleepGateway('first', port, store)];
    const client = openssl.dial({ host: LOOPBACK, port }, { psk: PSK }, []);
    client.write('hello\n');
    await client.prints('first hello\n');

    for (const name of ['second', 'third']) {
      const before = gateways.at(-1);
      await before.prints(/^got .*^stored\n/ms);
      before.signal('SIGKILL');
      await before.exited();
      gateways.push(await startSleepGateway(name, port, store));
      // OpenSSL sends it once, so the record that wakes the session is the one that is answered.
      client.write('again\n');
      await client.prints(`${name} again\n`);
    }

    await gateways.at(-1).prints(/^got .*^sent \w+\n/ms);
    expect(linesOf(gateways, 'handshake')).to.eql([PSK.identity]);
    expect(gateways.slice(1).map((gateway) => linesOf([gateway], 'woke'))).to.eql([
      [PSK.identity],
      [PSK.identity],
    ]);
    const numbers = recordNumbers(sentBy(gateways));
    expect(numbers).to.have.length.of.at.least(4);
    expect([...new Set(numbers)]).to.eql(numbers);
  });
});
