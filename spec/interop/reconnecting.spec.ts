import { expect } from 'chai';
import { firstValueFrom } from 'rxjs';
import { dtlsClient, reconnecting, request } from '../../index.js';
import { udpConnect } from '../../transports/udp.js';
import { PSK, text } from '../support/world.js';
import { hex } from './support/credentials.js';
import { describePeer } from './support/meeting.js';
import { openssl } from './support/openssl.js';
import { Program } from './support/program.js';
import { freePort, LOOPBACK } from './support/sockets.js';
import { watch } from './support/watch.js';

describePeer(openssl, 'a channel', () => {
  async function serve(port) {
    const flags = ['-dtls1_2', '-nocert', '-psk_identity', PSK.identity, '-psk', hex(PSK.key)];
    const program = new Program('openssl', ['s_server', '-accept', `${LOOPBACK}:${port}`, ...flags]);
    await program.prints('ACCEPT');
    return program;
  }

  it('gets a request answered by the server that follows a killed one, with no heartbeats', async () => {
    const port = await freePort();
    const first = await serve(port);
    const client = udpConnect({ host: LOOPBACK, port }).pipe(dtlsClient({ psk: PSK }));
    const channel = reconnecting(client, { answerWithin: 1000, resend: true, backoff: { initial: 10 } });
    const events = watch(channel);
    await events.until(({ values }) => values.some(({ type }) => type === 'connected'));
    first.signal('SIGKILL');
    await first.exited();
    const second = await serve(port);
    const answer = firstValueFrom(request(channel, 'question\n', { timeout: 20_000 }));
    await second.prints('question\n');
    second.write('answer\n');
    expect(text(await answer)).to.equal('answer\n');
    expect(events.values.find(({ type }) => type === 'disconnected').reason).to.equal('replaced');
  });
});
