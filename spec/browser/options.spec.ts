import { expect } from 'chai';
import { build } from 'esbuild';
import { ROOT } from '../support/build.js';

describe('the options of a client, as bundled for a page', () => {
  let dtlsClient;
  before(async () => {
    const { outputFiles } = await build({
      stdin: { contents: "export { dtlsClient } from 'rxjs-dtls';", resolveDir: ROOT },
      conditions: ['rxjs-dtls-source'],
      bundle: true,
      format: 'esm',
      write: false,
    });
    ({ dtlsClient } = await import(
      `data:text/javascript;base64,${Buffer.from(outputFiles[0].text).toString('base64')}`
    ));
  });

  for (const option of ['pin', 'fingerprint']) {
    it(`throw at once for a malformed ${option}, before any certificate code is fetched`, () => {
      expect(() => dtlsClient({ [option]: 'abc' })).to.throw(new RegExp(`${option}.* must be`));
    });
  }
});
