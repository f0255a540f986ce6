import { once } from 'node:events';
import { expect } from 'chai';
import { describePeer } from '../../interop/support/meeting.js';
import { openssl } from '../../interop/support/openssl.js';
import { boundSocket, LOOPBACK } from '../../interop/support/sockets.js';
import { snippetRunner } from '../snippets.js';
import { readerOf } from './shell.js';

const PAGE = 'docs/guides/hue-streamer.md';

/** Version 2.0, a sequence number, the area, and a channel 0 that has only red. */
const FRAME = /HueStream.\0(.)\0{4}[\d-]{36}\0..\0{4}/gs;

describePeer(openssl, 'the guide to a Hue-style streamer', () => {
  const runner = snippetRunner();

  it('drops the frames from before the server is there, streams the rest in order, and closes on SIGINT', async () => {
    const reader = await readerOf(PAGE, runner.folder, 2100);
    expect(await reader.type('> hue.psk').exited()).to.equal(0);
    reader.save('streamer.mjs', 'udpConnect');

    // This socket swallows the first hello, so the session begins a second late at the earliest.
    const absent = await boundSocket(LOOPBACK, reader.port);
    const streamer = reader.type('node streamer.mjs');
    await once(absent, 'message');
    await once(absent.close(), 'close');
    const bridge = reader.type('s_server');

    const [, dropped] = await streamer.prints(/^streaming, with (\d+) frames dropped so far\n/m);
    await bridge.prints(/(HueStream.{50}){25}/s);
    streamer.signal('SIGINT');
    expect(await streamer.exited(), streamer.output).to.equal(0);
    await bridge.prints('DONE\n');

    const numbers = Array.from(bridge.output.matchAll(FRAME), ([, number]) => number.charCodeAt(0));
    expect(bridge.output).to.include('CIPHER is PSK-AES128-GCM-SHA256').and.include('HueStream\x02\0');
    expect(Number(dropped)).to.be.above(0);
    expect(numbers).to.have.length.of.at.least(25);
    expect(numbers).to.deep.equal(numbers.map((_, index) => (Number(dropped) + index) % 256));
  });
});
