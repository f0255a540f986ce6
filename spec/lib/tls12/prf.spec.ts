import { expect } from 'chai';
import fc from 'fast-check';
import { nativeCrypto } from '../../../lib/crypto/native/index.js';
import { prf } from '../../../lib/tls12/prf.js';
import { forAll } from '../codec/support.js';
import { anyBytes, toHex } from '../crypto/support.js';
import { referencePrf } from './support.js';

// openssl kdf -keylen LENGTH -kdfopt digest:HASH -kdfopt secret:secret -kdfopt seed:labelseed TLS1-PRF
const FROM_OPENSSL = {
  sha256: '7ed42a23a133ad379b99196a86db887cf595d9ada5661ec1186691659bf87a7a8d16f4320d6b5e9c',
  sha384:
    'e6a6f199a9f16f9a566570cd0d8da71e04b551e24dcb65207061adcda3ae99c3c68fb6cf5990ae7658dbd83be3e72c96cae2',
};

describe('prf', () => {
  const crypto = nativeCrypto();

  for (const [hash, expected] of Object.entries(FROM_OPENSSL)) {
    it(`gives what OpenSSL gives with ${hash}`, () => {
      const output = prf(
        crypto,
        hash,
        Buffer.from('secret'),
        'label',
        Buffer.from('seed'),
        expected.length / 2,
      );
      expect(toHex(output)).to.equal(expected);
    });
  }

  it('follows RFC 5246 §5 for any secret, label, seed and length', () => {
    const inputs = [
      fc.constantFrom('sha256', 'sha384'),
      anyBytes(1, 200),
      fc.string(),
      anyBytes(0, 64),
      fc.nat(200),
    ];
    forAll(inputs, (...input) => expect(prf(crypto, ...input)).to.deep.equal(referencePrf(...input)));
  });
});
