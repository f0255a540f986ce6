import { expect } from 'chai';
import { filter, map, ReplaySubject } from 'rxjs';
import { dtlsServer, fleet, request } from '../../index.js';
import { watchPskFile } from '../../stores/file.js';
import { udpListen } from '../../transports/udp.js';
import { listOf, pskOf, write } from '../support/key-file.js';
import { text } from '../support/world.js';
import { describePeer } from './support/meeting.js';
import { openssl } from './support/openssl.js';
import { scratchFile } from './support/scratch.js';
import { LOOPBACK } from './support/sockets.js';
import { onTeardown } from './support/teardown.js';
import { awaited } from './support/wait.js';

describePeer(openssl, 'as a device of a fleet', () => {
  it('gets a command that waited, answers a request, is replaced, and is closed when its key goes', async () => {
    const psk = pskOf('pump', 0xa1);
    const path = scratchFile(listOf(psk));
    const keys = watchPskFile(path, { interval: 20 });
    const [listening, events] = [new ReplaySubject(1), new ReplaySubject()];
    const socket = udpListen({ host: LOOPBACK, port: 0, onListening: (bound) => listening.next(bound) });
    const devices = fleet(socket.pipe(dtlsServer({ psk: keys })), { keys });
    onTeardown(() => (devices.close(), keys.close()));
    devices.subscribe(events);
    const address = await awaited(listening, () => 'the socket');
    const ends = (reason) => awaited(events.pipe(filter((event) => event.reason === reason)), () => reason);

    devices.send('pump', 'start\n');
    const first = openssl.dial(address, { psk });
    await first.prints('start\n');
    const question = request(devices.get('pump'), 'level?\n', { timeout: 20_000 });
    const answer = awaited(question.pipe(map(text)), () => 'the answer');
    await first.prints('level?\n');
    first.write('7\n');
    expect(await answer).to.equal('7\n');

    const second = openssl.dial(address, { psk });
    await Promise.all([ends('replaced'), first.prints(/^closed$/m)]);
    devices.send('pump', 'stop\n');
    await second.prints('stop\n');

    write(path, listOf(pskOf('door', 0xb2)));
    expect((await ends('error')).error.code).to.equal('unknown_psk_identity');
    await second.prints(/^closed$/m);
  });
});
