import { expect } from 'chai';
import { bundles, sizesOf } from '../../scripts/bundle-sizes.js';

describe('the gzipped size of a page', () => {
  let chunks;
  before(async () => (chunks = await bundles()));

  it('is at most 80 KB with a PSK, both versions and AES, by Vite', () => {
    expect(sizesOf(chunks.Vite).pskAes).to.be.within(30_000, 80_000);
  });

  it('is at most 85 KB with the same by esbuild, which splits less finely', () => {
    expect(sizesOf(chunks.esbuild).pskAes).to.be.within(30_000, 85_000);
  });

  for (const bundler of ['Vite', 'esbuild']) {
    it(`is at most 197 KB with all that is fetched on use, by ${bundler}`, () => {
      expect(sizesOf(chunks[bundler]).all).to.be.within(100_000, 197_000);
    });

    it(`has CBC in a chunk of its own, by ${bundler}`, () => {
      const { name, modules } = chunks[bundler].find((chunk) =>
        chunk.modules.join().includes('lib/crypto/cbc.ts'),
      );
      expect(modules.filter((module) => !module.endsWith('lib/crypto/cbc.ts'))).to.deep.equal([]);
      expect(chunks[bundler].filter(({ imports }) => imports.includes(name))).to.deep.equal([]);
    });

    it(`has ML-KEM in no chunk, since it does not import it, by ${bundler}`, () => {
      const modules = chunks[bundler].flatMap((chunk) => chunk.modules);
      expect(modules.join()).to.include('@noble/curves');
      expect(modules.filter((module) => /@noble\/post-quantum|mlkem/.test(module))).to.deep.equal([]);
    });
  }
});
