import { expect } from 'chai';
import { LEAVES, presenting } from '../interop/support/credentials.js';
import { PSK } from '../support/world.js';
import { describeBrowser, serve, visit } from './support/browser.js';
import { bundlePage, clientAt, clientSite } from './support/client.js';
import { echoServer, exchange } from './support/meeting.js';
import { tunnelFor } from './support/tunnel.js';

async function connect(site, client, server) {
  const { url } = await tunnelFor(site, await echoServer(server).bound());
  const ours = await clientAt(site);
  await ours.connect(url, client);
  return ours;
}

describeBrowser('versions and groups', () => {
  for (const protocol of ['1.2', '1.3']) {
    it(`a default page follows a server of ${protocol} with a certificate`, async () => {
      const server = { ...presenting(LEAVES.p256), protocol };
      const ours = await connect(await clientSite(), { pin: LEAVES.p256.pin }, server);
      expect((await ours.established()).negotiated).to.include({ protocol, group: 'x25519' });
      await exchange({ ours, echoes: true });
    });
  }

  it('a page that asks for path MTU discovery fetches it, also under 1.3', async () => {
    const ours = await connect(await clientSite(), { psk: PSK, pathMtu: true }, { psk: PSK });
    expect(await ours.emits('mtu')).to.include({ state: 'unavailable' });
  });

  it('a page that imports X25519MLKEM768 agrees on it with a default server', async () => {
    const site = await serve(await bundlePage('versions'));
    const { url } = await tunnelFor(site, await echoServer({ psk: PSK }).bound());
    const page = await visit(site.origin);
    const negotiated = await page.evaluate(([to, psk]) => globalThis.postQuantum(to, { psk }), [url, PSK]);
    expect(negotiated).to.include({ protocol: '1.3', group: 'x25519mlkem768' });
  });

  it('a PSK session of 1.3 on portableCrypto runs under TestScheduler', async () => {
    const page = await visit((await serve(await bundlePage('versions'))).origin);
    expect(await page.evaluate((psk) => globalThis.inVirtualTime(psk), PSK)).to.equal('1.3');
  });
});
