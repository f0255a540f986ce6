import { createCipheriv } from 'node:crypto';
import { expect } from 'chai';
import { ccm } from '../../../lib/crypto/ccm.js';
import { counting, toHex } from './support.js';

describe('ccm', () => {
  const key = counting(16);
  const nonce = counting(12);

  it('matches OpenSSL on the longest associated data, and on a length that takes all three bytes', () => {
    const [aad, message] = [counting(0xfeff), counting(0x010203)];
    const cipher = createCipheriv('aes-128-ccm', key, nonce, { authTagLength: 8 });
    cipher.setAAD(aad, { plaintextLength: message.length });
    const expected = Buffer.concat([cipher.update(message), cipher.final(), cipher.getAuthTag()]);
    expect(toHex(ccm(8, key, nonce, aad).encrypt(message))).to.equal(toHex(expected));
  });

  it('refuses lengths that it cannot encode', () => {
    expect(() => ccm(8, key, nonce, new Uint8Array(0xff00))).to.throw(RangeError, 'associated data');
    expect(() => ccm(8, key, nonce, nonce).encrypt(new Uint8Array(2 ** 24))).to.throw(RangeError, 'message');
    expect(() => ccm(8, key, counting(11), nonce)).to.throw('nonce');
  });
});
