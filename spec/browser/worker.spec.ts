import { expect } from 'chai';
import { LEAVES, mutualAuth } from '../interop/support/credentials.js';
import { openssl } from '../interop/support/openssl.js';
import { serve } from './support/browser.js';
import { bundlePage } from './support/client.js';
import { connect, describeBrowserWith } from './support/meeting.js';

async function workerSite() {
  const [worker, host] = await Promise.all([bundlePage('worker'), bundlePage('worker-host')]);
  return serve({ ...worker, '/worker.js': worker['/main.js'], ...host });
}

describeBrowserWith(openssl, 'a Web Worker', () => {
  it('connects with a PSK', async () => {
    const { identity } = await connect(openssl, { site: await workerSite() });
    expect(identity.type).to.equal('psk');
  });

  it('loads the certificate code, and connects with it', async () => {
    const { identity } = await connect(openssl, { ...mutualAuth(), site: await workerSite() });
    expect(identity).to.deep.include({ pin: LEAVES.p256.pin, verifiedBy: ['ca'] });
  });
});
