import { expect } from 'chai';
import { bundleSizes } from '../../scripts/bundle-sizes.js';

describe('the gzipped size of a page', () => {
  let sizes;
  before(async () => (sizes = await bundleSizes()));

  for (const bundler of ['Vite', 'esbuild']) {
    it(`is at most 60 KB with a PSK, by ${bundler}`, () => {
      expect(sizes[bundler].psk).to.be.within(30_000, 60_000);
    });

    it(`is at most 177.5 KB with all that is fetched on use, by ${bundler}`, () => {
      expect(sizes[bundler].psk + sizes[bundler].onUse).to.be.within(100_000, 177_500);
    });
  }
});
