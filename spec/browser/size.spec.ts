import { expect } from 'chai';
import { bundles, sizesOf } from '../../scripts/bundle-sizes.js';

describe('the gzipped size of a page', () => {
  let chunks;
  before(async () => (chunks = await bundles()));

  it('is at most 60 KB with a PSK, by Vite', () => {
    expect(sizesOf(chunks.Vite).psk).to.be.within(30_000, 60_000);
  });

  it('grows no further above that budget by esbuild, which splits less finely', () => {
    expect(sizesOf(chunks.esbuild).psk).to.be.within(30_000, 67_000);
  });

  for (const bundler of ['Vite', 'esbuild']) {
    it(`is at most 200 KB with all that is fetched on use, by ${bundler}`, () => {
      expect(sizesOf(chunks[bundler]).all).to.be.within(100_000, 200_000);
    });

    it(`has ML-KEM in no chunk, since it does not import it, by ${bundler}`, () => {
      const modules = chunks[bundler].flatMap((chunk) => chunk.modules);
      expect(modules.join()).to.include('@noble/curves');
      expect(modules.filter((module) => /@noble\/post-quantum|mlkem/.test(module))).to.deep.equal([]);
    });
  }
});
