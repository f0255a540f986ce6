import { expect } from 'chai';
import { CA, LEAVES, presenting } from '../interop/support/credentials.js';
import { gnutls, onlyForms } from '../interop/support/gnutls.js';
import { openssl } from '../interop/support/openssl.js';
import { FORMS, identityOf, showing } from '../interop/support/raw-keys.js';
import { freePort, LOOPBACK } from '../interop/support/sockets.js';
import { authority, issue } from '../support/pki.js';
import { describeBrowser } from './support/browser.js';
import { clientAt, clientSite } from './support/client.js';
import { connect, describeBrowserWith, echoServer, meet } from './support/meeting.js';
import { tunnelFor } from './support/tunnel.js';

const server = presenting(LEAVES.p256);

describeBrowserWith(openssl, 'certificates', () => {
  for (const [keyType, keyExchange] of Object.entries({ p256: 'ECDHE_ECDSA', rsa: 'ECDHE_RSA' })) {
    it(`prove both sides with a chain of ${keyType} keys`, async () => {
      const root = await authority({ keyType });
      const leaf = await issue(await authority({ keyType, issuer: root }), { keyType });
      const options = { ...presenting(leaf), ca: root.cert };
      const { identity, negotiated, theirs } = await connect(openssl, { client: options, server: options });
      expect(identity).to.deep.include({ type: 'x509', pin: leaf.pin, verifiedBy: ['ca'] });
      expect(negotiated.cipher).to.include(keyExchange);
      await theirs.prints(`Client certificate\n${leaf.cert}`);
    });
  }

  it('are trusted by a pin', async () => {
    const { pin } = LEAVES.p256;
    const { identity } = await connect(openssl, { client: { pin }, server });
    expect(identity).to.deep.include({ type: 'x509', pin, verifiedBy: ['pin'] });
  });

  for (const [code, alert, clientOptions] of [
    ['certificate_untrusted', 'unknown ca', async () => ({ ca: (await authority()).cert })],
    ['certificate_name_mismatch', 'bad certificate', () => ({ ca: CA.cert, servername: 'other.example' })],
    ['pin_mismatch', 'bad certificate', () => ({ pin: LEAVES.p384.pin })],
  ]) {
    it(`are refused with ${code}, and the server is told`, async () => {
      const { ours, theirs } = await meet(openssl, { client: await clientOptions(), server });
      expect(await ours.failed()).to.include({ name: 'DtlsError', code });
      await theirs.prints(`alert ${alert}`);
    });
  }
});

describeBrowserWith(gnutls, 'raw public keys', () => {
  it('prove both sides', async () => {
    const { identity } = await connect(gnutls, { ...showing(FORMS.both), flags: onlyForms(FORMS.both) });
    expect(identity).to.deep.include(identityOf('server', FORMS.both));
  });
});

describeBrowser('origin-bound certificates', () => {
  it('are made in the page, the same for each visit to an origin and different for another', async () => {
    const site = await clientSite();
    // The server must know the origins of its tunnels, which must know its port.
    const to = { host: LOOPBACK, port: await freePort() };
    const tunnels = [await tunnelFor(site, to), await tunnelFor(site, to)];
    const origins = tunnels.map(({ port }) => `https://${LOOPBACK}:${port}`);
    const theirs = echoServer({ ...server, originBound: { origins } }, to.port);
    await theirs.bound();

    const ours = await clientAt(site);
    const identities = [];
    for (const { url } of [tunnels[0], tunnels[1], tunnels[0]]) {
      await ours.connect(url, { ca: CA.cert, originBound: true });
      await ours.emits('session', identities.length + 1);
      identities.push((await theirs.until(() => theirs.sessions[identities.length])).peer.identity);
    }

    const [first, elsewhere, again] = identities;
    expect(first).to.include({ type: 'origin-bound', origin: origins[0] });
    expect(elsewhere).to.include({ type: 'origin-bound', origin: origins[1] });
    expect(elsewhere.pin).not.to.equal(first.pin);
    expect(again.pin).to.equal(first.pin);
  });
});
