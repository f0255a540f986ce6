import { expect } from 'chai';
import { CA, LEAVES, presenting } from '../interop/support/credentials.js';
import { PSK } from '../support/world.js';
import { buildWithEsbuild, buildWithVite } from './support/application.js';
import { describeBrowser, serve } from './support/browser.js';
import { clientAt } from './support/client.js';
import { echoServer, exchange } from './support/meeting.js';
import { tunnelFor } from './support/tunnel.js';

const BUILDS = {
  Vite: { build: () => buildWithVite('page'), splits: true },
  'Vite, in a Web Worker': { build: () => buildWithVite('worker-host'), splits: false },
  esbuild: { build: () => buildWithEsbuild('page'), splits: false },
  'esbuild, split': { build: () => buildWithEsbuild('page', ['--splitting', '--format=esm']), splits: true },
};

/** A built-in by name, or the empty module that a bundler puts in the place of one. */
const NODE_BUILT_IN = /["'`]node:[a-z_/]+["'`]|browser-external|\(disabled\):/;

/** Text that survives minifying, from each body of code that certificates need. */
const CERTIFICATE_CODE = {
  'reflect-metadata': 'getOwnMetadataKeys',
  asn1js: 'End of input reached before message was fully decoded',
  '@peculiar/x509': 'crypto.algorithmProvider',
  'lib/x509': 'another CA of the same name',
};

const AES_CODE = 'aes-gcm: invalid tag';

function certificateCodeIn(files, paths) {
  const isFetched = (text) => paths.some((path) => files[path].includes(text));
  return Object.keys(CERTIFICATE_CODE).filter((name) => isFetched(CERTIFICATE_CODE[name]));
}

describeBrowser('the built package', () => {
  for (const [name, { build, splits }] of Object.entries(BUILDS)) {
    describe(`bundled by ${name}`, () => {
      let files, warnings;

      before(function () {
        this.timeout(120_000);
        ({ files, warnings } = build());
      });

      async function connect(client, server) {
        const site = await serve(files);
        const { url } = await tunnelFor(site, await echoServer(server).bound());
        const ours = await clientAt(site);
        await ours.connect(url, client);
        const { identity, negotiated } = await ours.established();
        await exchange({ ours, echoes: true });
        const has = (text) => site.requested.some((path) => files[path].includes(text));
        return {
          identity,
          protocol: negotiated.protocol,
          hasAes: has(AES_CODE),
          fetched: certificateCodeIn(files, site.requested),
        };
      }

      it('draws no warning, and has no Node built-in', () => {
        expect(warnings).to.equal('');
        expect(Object.values(files).flatMap((text) => NODE_BUILT_IN.exec(text) ?? [])).to.deep.equal([]);
      });

      it(`connects with a PSK${splits ? ', and fetches no certificate code and no AES' : ''}`, async () => {
        const { identity, protocol, fetched, hasAes } = await connect({ psk: PSK }, { psk: PSK });
        expect(identity.type).to.equal('psk');
        expect(protocol).to.equal('1.3');
        if (!splits) return;
        expect({ fetched, hasAes }).to.deep.equal({ fetched: [], hasAes: false });
      });

      it('fetches AES for a server of 1.2 that has nothing else', async () => {
        const ciphers = ['TLS_PSK_WITH_AES_128_CCM_8'];
        const { protocol, hasAes } = await connect({ psk: PSK }, { psk: PSK, ciphers });
        expect({ protocol, hasAes }).to.deep.equal({ protocol: '1.2', hasAes: true });
      });

      it('fetches CBC for a server that selects it', async () => {
        const options = { psk: PSK, ciphers: ['TLS_PSK_WITH_AES_128_CBC_SHA256'] };
        const { protocol, hasAes } = await connect(options, options);
        expect({ protocol, hasAes }).to.deep.equal({ protocol: '1.2', hasAes: true });
      });

      it('connects with a certificate', async () => {
        const { identity, fetched } = await connect({ ca: CA.cert }, presenting(LEAVES.p256));
        expect(identity).to.deep.include({ pin: LEAVES.p256.pin, verifiedBy: ['ca'] });
        expect(fetched).to.have.members(Object.keys(CERTIFICATE_CODE));
      });
    });
  }
});
