import { expect } from 'chai';
import fc from 'fast-check';
import { AEAD_SIZES } from '../../../lib/crypto/provider.js';
import { anyBytes, contract, counting, embedded, fromHex, toHex } from './support.js';

contract('record number masks', (crypto, peer) => {
  const two = (mask, sample) => toHex(mask(sample).subarray(0, 2));

  it('are AES of the sample (FIPS 197, appendix C.1)', () => {
    const mask = crypto.mask('aes-128-gcm', counting(16, 0));
    expect(two(mask, fromHex('00112233445566778899aabbccddeeff'))).to.equal('69c4');
  });

  it('are the ChaCha20 block of its counter and nonce (RFC 8439 §2.3.2)', () => {
    const mask = crypto.mask('chacha20-poly1305', counting(32, 0));
    expect(two(mask, fromHex('01000000000000090000004a00000000'))).to.equal('10f1');
  });

  it('do not throw for the last block, which anyone can ask for', () => {
    expect(crypto.mask('chacha20-poly1305', counting(32))(new Uint8Array(16).fill(0xff))).to.have.length(2);
  });

  for (const [name, { key }] of Object.entries(AEAD_SIZES)) {
    it(`agree with the other provider on ${name}, use after use`, () => {
      const [ours, theirs] = [crypto, peer].map((one) => one.mask(name, counting(key)));
      const property = fc.property(anyBytes(16), (sample) => {
        sample[0] &= 0xfe;
        expect(two(ours, embedded(sample))).to.equal(two(theirs, sample));
      });
      fc.assert(property, { seed: 13, numRuns: 20 });
    });
  }
});
