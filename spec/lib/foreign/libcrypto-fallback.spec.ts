import { execFile } from 'node:child_process';
import { createCipheriv } from 'node:crypto';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { expect } from 'chai';
import * as portable from '../../../lib/platform/portable.js';
import { describeTuned } from './support.js';

const LOADER = new URL('../../support/typescript.js', import.meta.url).href;
const PROGRAM = fileURLToPath(new URL('libcrypto-broken.ts', import.meta.url));

/** Whichever provider the process ends up with, it keeps to it and seals correctly. */
async function startWith(fault, env = {}) {
  const options = { env: { ...process.env, ...env } };
  const { stdout } = await promisify(execFile)(
    process.execPath,
    ['--import', LOADER, PROGRAM, fault],
    options,
  );
  const seen = JSON.parse(stdout);
  const cipher = createCipheriv('aes-128-gcm', new Uint8Array(16), new Uint8Array(12));
  expect(seen.sealed).to.deep.equal([
    ...cipher.update(Uint8Array.of(1, 2, 3)),
    ...cipher.final(),
    ...cipher.getAuthTag(),
  ]);
  expect(seen.isSame).to.be.true;
  return seen;
}

describeTuned('tunedCrypto on Node', () => {
  it('is made once', async () => {
    expect(await startWith('none'))
      .to.include({ isTuned: true, loads: 1 })
      .and.not.to.have.property('reason');
  });

  for (const [what, fault, reason] of [
    ['koffi is missing', 'koffi', /koffi did not load.*"npm install koffi"/],
    ['a symbol is missing', 'symbol', /Cannot find function 'EVP_MAC_init/],
    ['the self-test fails', 'answer', /self-test of OpenSSL's aes-128-gcm failed/],
  ]) {
    it(`gives way to node:crypto, with the reason, if ${what}`, async () => {
      const seen = await startWith(fault);
      expect(seen).to.include({ isTuned: false, loads: 1 });
      expect(seen.reason).to.match(reason);
    });
  }

  it('does not even load koffi under RXJS_DTLS_TUNED=0', async () => {
    const seen = await startWith('none', { RXJS_DTLS_TUNED: '0' });
    expect(seen).to.include({ isTuned: false, loads: 0, reason: 'RXJS_DTLS_TUNED switches it off.' });
  });
});

describe('tunedCrypto on the portable platform', () => {
  it('gives no provider', () => {
    expect(portable.tunedCrypto()).to.be.undefined;
  });
});
