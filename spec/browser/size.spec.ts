import { expect } from 'chai';
import { bundleSizes } from '../../scripts/bundle-sizes.js';

describe('the gzipped size of a page', () => {
  let sizes;
  before(async () => (sizes = await bundleSizes()));

  it('is at most 60 KB with a PSK, by Vite', () => {
    expect(sizes.Vite.psk).to.be.within(30_000, 60_000);
  });

  it('grows no further above that by esbuild, which splits less finely', () => {
    expect(sizes.esbuild.psk).to.be.within(30_000, 62_500);
  });

  it('grows by at most 115 KB with certificates', () => {
    for (const { onUse } of Object.values(sizes)) expect(onUse).to.be.within(50_000, 115_000);
  });
});
