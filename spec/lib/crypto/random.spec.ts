import { expect } from 'chai';
import { contract, expectOwnMemory, toHex } from './support.js';

contract('random bytes', (crypto) => {
  for (const length of [0, 1, 256, 257, 70_000]) {
    it(`gives ${length} in memory of their own`, () => {
      const bytes = crypto.randomBytes(length);
      expect(bytes).to.have.length(length);
      expectOwnMemory(bytes);
    });
  }

  it('neither repeats itself nor leaves a stretch unfilled, over many requests of any size', () => {
    const lengths = [...Array.from({ length: 600 }, (_, index) => 16 + (index % 300)), 70_000];
    const draws = lengths.map((length) => toHex(crypto.randomBytes(length)));
    const ends = draws.flatMap((draw) => [draw.slice(0, 16), draw.slice(-16)]);
    expect(new Set(ends).size).to.equal(ends.length);
    expect(draws.filter((draw) => draw.includes('00'.repeat(8)))).to.be.empty;
  });
});
