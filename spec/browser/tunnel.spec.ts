import { expect } from 'chai';
import { LEAVES, presenting } from '../interop/support/credentials.js';
import { relayTo } from '../interop/support/relay.js';
import { script } from '../interop/support/script.js';
import { LOOPBACK } from '../interop/support/sockets.js';
import { PSK } from '../support/world.js';
import { describeBrowser } from './support/browser.js';
import { clientAt, clientSite, SOCKET_FAILURE } from './support/client.js';
import { echoServer, exchange } from './support/meeting.js';
import { tunnelFor } from './support/tunnel.js';

const TUNNEL_PROCESS = new URL('support/tunnel-process.ts', import.meta.url);
const options = { psk: PSK };

describeBrowser('the tunnel', () => {
  let site, to;

  beforeEach(async () => {
    site = await clientSite();
    to = await echoServer(options).bound();
  });

  async function connectedTo(url, { retryDelay = undefined, ...visit } = {}) {
    const ours = await clientAt(site, visit);
    await ours.connect(url, options, retryDelay);
    await ours.established();
    await exchange({ ours, echoes: true });
    return ours;
  }

  it('ends the session with its reason when it stops', async () => {
    const { url, stop } = await tunnelFor(site, to);
    const ours = await connectedTo(url);
    stop();
    const { error } = await ours.emits('failed');
    expect(error.code).to.equal('transport_failed');
    expect(error.message).to.match(/closed with status 1001: ".*shutting down/);
    expect(await ours.emits('closed')).to.deep.include({ reason: 'error', error });
  });

  it('ends the session when it is killed, and retry() connects again once it is back', async () => {
    const settings = JSON.stringify({ host: LOOPBACK, port: 0, to, allowOrigins: [site.origin] });
    const tunnel = script(TUNNEL_PROCESS, [settings]);
    const [port, pid] = (await tunnel.prints(/listening on (\d+) in process (\d+)\n/)).slice(1).map(Number);
    const url = `ws://${LOOPBACK}:${port}`;
    const ours = await connectedTo(url, { retryDelay: 200, tolerate: SOCKET_FAILURE });

    process.kill(pid, 'SIGKILL');
    await tunnel.exited();
    const { error } = await ours.emits('failed');
    expect(error).to.include({
      code: 'transport_failed',
      message: `The WebSocket to ${url} closed with status 1006: the connection was lost.`,
    });
    expect(await ours.emits('closed')).to.deep.include({ reason: 'error', error });
    expect((await ours.emits('failed', 2)).error.message).to.include(`Cannot reach ${url}`);

    await tunnelFor(site, to, { port });
    await ours.emits('session', 2);
    await exchange({ ours, echoes: true });
  });

  it('tells a page of another origin why it is refused, and passes on nothing of it', async () => {
    const relay = await relayTo(to);
    const { url } = await tunnelFor(site, relay.address);
    const stranger = await clientAt(await clientSite());
    await stranger.connect(url, options);
    const { code, message } = await stranger.failed();
    expect(code).to.equal('transport_failed');
    expect(message).to.match(/closed with status 1008: ".*origin/i);
    expect(relay.packets).to.be.empty;
    await connectedTo(url);
  });

  describe('over wss://', () => {
    const secureUrl = async () =>
      `wss://${LOOPBACK}:${(await tunnelFor(site, to, presenting(LEAVES.p256))).port}`;

    it('carries a session', async () => {
      await connectedTo(await secureUrl(), { ignoreHTTPSErrors: true });
    });

    it('cannot be reached if the browser does not trust its certificate', async () => {
      const ours = await clientAt(site, { tolerate: /ERR_CERT_AUTHORITY_INVALID/ });
      await ours.connect(await secureUrl(), options);
      const { code, message } = await ours.failed();
      expect(code).to.equal('transport_failed');
      expect(message).to.match(/^Cannot reach wss:.*certificate/);
    });
  });
});
