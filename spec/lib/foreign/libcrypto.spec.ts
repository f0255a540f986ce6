import { createCipheriv } from 'node:crypto';
import { expect } from 'chai';
import { bytesToBinary } from '../../../lib/base/bytes.js';
import { evpCrypto } from '../../../lib/crypto/evp/index.js';
import { nativeCrypto } from '../../../lib/crypto/native/index.js';
import { AEAD_SIZES } from '../../../lib/crypto/provider.js';
import { AEADS, MASKS, MAX_AAD, MAX_KEY, MAX_TEXT } from '../../../lib/foreign/libcrypto-api.js';
import { bindLibcrypto } from '../../../lib/foreign/libcrypto.js';
import { invalidShares } from '../crypto/invalid-shares.js';
import { counting, flipped } from '../crypto/support.js';
import { describeTuned, realKoffi, watchedKoffi } from './support.js';

const zeros = (length) => new Uint8Array(length);
const keyOf = (length, from = 1) => bytesToBinary(counting(length, from));

describeTuned('the calls into OpenSSL', () => {
  // These secrets count downwards, so that no other test leaves their bytes in the scratch block.
  const [message, secretKey] = [counting(100).reverse(), counting(32, 200).reverse()];
  const [owner, nonce, aad] = [{}, counting(12), counting(13)];
  const replace = {};
  let koffi, calls, nextError;

  before(() => {
    koffi = watchedKoffi({ replace });
    calls = bindLibcrypto(koffi);
    nextError = realKoffi().load(null).func('unsigned long ERR_get_error()');
  });

  beforeEach(() => {
    koffi.called.length = 0;
    while (nextError() !== 0);
  });

  afterEach(() => Object.keys(replace).forEach((symbol) => delete replace[symbol]));

  const count = (symbol) => koffi.called.filter((one) => one === symbol).length;

  function expectRefusedUncalled(cause, attempts) {
    for (const attempt of attempts) expect(attempt, String(attempt)).to.throw(RangeError, cause);
    expect(koffi.called).to.be.empty;
  }

  it('uses only EVP symbols and ERR_clear_error', () => {
    expect(koffi.declared.filter((symbol) => !symbol.startsWith('EVP_'))).to.deep.equal(['ERR_clear_error']);
  });

  it('has every AEAD of the providers, with the same sizes', () => {
    const sizes = Object.entries(AEADS).map(([name, one]) => [name, { key: one.keySize, tag: one.tagSize }]);
    expect(Object.fromEntries(sizes)).to.deep.equal(AEAD_SIZES);
  });

  for (const [name, { keySize, tagSize }] of Object.entries(AEADS)) {
    describe(name, () => {
      const key = keyOf(keySize);
      const usual = { owner, key, nonce, aad, text: message, offset: 0 };

      function seal(changes = {}) {
        const { owner, key, nonce, aad, text, offset, output } = { ...usual, ...changes };
        const sealed = output ?? zeros(text.length + tagSize);
        calls.aeads[name].seal(owner, key, nonce, aad, text, sealed, offset);
        return sealed;
      }

      function open(changes) {
        const { owner, key, nonce, aad, text } = { ...usual, ...changes };
        return calls.aeads[name].open(owner, key, nonce, aad, text);
      }

      function byNode(from) {
        const sealed = zeros(message.length + tagSize);
        nativeCrypto().aead(name, counting(keySize, from)).seal(nonce, aad, message, sealed, 0);
        return sealed;
      }

      it('refuses a wrong length before any call', () => {
        const both = (all) => all.flatMap((changes) => [() => seal(changes), () => open(changes)]);
        expectRefusedUncalled('The key', both([0, keySize - 1, keySize + 1].map((n) => ({ key: keyOf(n) }))));
        expectRefusedUncalled('The nonce', both([0, 11, 13].map((n) => ({ nonce: zeros(n) }))));
        expectRefusedUncalled('The additional data', both([{ aad: zeros(MAX_AAD + 1) }, { aad: {} }]));
        expectRefusedUncalled('The plaintext', [() => seal({ text: zeros(MAX_TEXT + 1) })]);
        expectRefusedUncalled('The sealed text', [() => open({ text: zeros(MAX_TEXT + tagSize + 1) })]);
        expectRefusedUncalled('no room', [
          () => seal({ output: zeros(message.length + tagSize - 1) }),
          ...[1, -1, 0.5, NaN, 2 ** 32].map((offset) => () => seal({ offset })),
        ]);
      });

      it('takes less than a tag for a forgery, without a call', () => {
        for (let length = 0; length < tagSize; length++) {
          expect(open({ text: zeros(length) })).to.be.undefined;
        }
        expect(koffi.called).to.be.empty;
      });

      it('carries the longest text with the longest additional data', () => {
        const [text, aad] = [counting(MAX_TEXT), counting(MAX_AAD, 7)];
        const expected = zeros(MAX_TEXT + tagSize);
        nativeCrypto().aead(name, counting(keySize)).seal(nonce, aad, text, expected, 0);
        expect(Buffer.compare(seal({ text, aad }), expected)).to.equal(0);
        expect(Buffer.compare(open({ text: expected, aad }), text)).to.equal(0);
      });

      it("leaves nothing of a forgery's plaintext in the scratch block", () => {
        const holdsPlaintext = () => koffi.memory.includes(Buffer.from(message.subarray(40, 48)));
        open({ text: byNode(1) });
        expect(holdsPlaintext(), 'the authentic one').to.be.true;
        expect(open({ text: flipped(byNode(1), message.length) })).to.be.undefined;
        expect(holdsPlaintext()).to.be.false;
      });

      it('leaves no error in the queue of node:crypto after a forgery', () => {
        expect(open({ text: flipped(seal(), 0) })).to.be.undefined;
        expect(nextError()).to.equal(0);
      });

      it('sets a key up once for the records of one owner, and never uses it for another key', () => {
        const keyed = [];
        replace.EVP_CipherInit_ex2 = (real, ...values) => (keyed.push(values[2] !== 0), real(...values));
        const [first, second] = [{}, {}];
        const turns = [first, first, second, first].map((owner) => [owner, owner === first ? 1 : 2]);
        for (const [owner, from] of [...turns, [first, 3]]) {
          expect(seal({ owner, key: keyOf(keySize, from) })).to.deep.equal(byNode(from));
        }
        expect(keyed).to.deep.equal([true, false, true, true, true]);
      });

      it("does not seal under another owner's key after a call that was interrupted", () => {
        seal();
        replace.EVP_CipherUpdate = () => {
          throw new RangeError('Maximum call stack size exceeded');
        };
        expect(() => seal({ owner: {}, key: keyOf(keySize, 2) })).to.throw('call stack');
        delete replace.EVP_CipherUpdate;
        expect(seal()).to.deep.equal(byNode(1));
      });

      it('throws and leaves the output untouched if OpenSSL refuses to seal', () => {
        for (const symbol of ['EVP_CipherInit_ex2', 'EVP_CipherUpdate', 'EVP_CIPHER_CTX_get_params']) {
          replace[symbol] = () => 0;
          const output = zeros(message.length + tagSize);
          expect(() => seal({ output }), symbol).to.throw('OpenSSL refused');
          expect(output).to.deep.equal(zeros(output.length));
          delete replace[symbol];
          expect(seal()).to.deep.equal(byNode(1));
        }
      });
    });
  }

  it('is the one that clears the error which a CCM forgery leaves', () => {
    replace.ERR_clear_error = () => undefined;
    calls.aeads['aes-128-ccm'].open(owner, keyOf(16), nonce, aad, message);
    expect(nextError()).not.to.equal(0);
  });

  it('refuses a wrong length for a mask before any call', () => {
    for (const [cipher, { keySize }] of Object.entries(MASKS)) {
      const mask = (key, sample) => () => calls.masks[cipher](keyOf(key), zeros(sample));
      expectRefusedUncalled('The key', [mask(0, 16), mask(24, 16), mask(keySize + 1, 16)]);
      expectRefusedUncalled('The sample', [mask(keySize, 0), mask(keySize, 15), mask(keySize, 17)]);
    }
  });

  it('masks with the last block of ChaCha20 as node:crypto does', () => {
    const sample = zeros(16).fill(0xff);
    const expected = createCipheriv('chacha20', counting(32), sample).update(zeros(2));
    expect([...calls.masks.chacha20(keyOf(32), sample)]).to.deep.equal([...expected]);
  });

  it('refuses a wrong length for an HMAC before any call', () => {
    for (const hmac of Object.values(calls.hmacs)) {
      expectRefusedUncalled('The key', [() => hmac(zeros(MAX_KEY + 1), message)]);
      expectRefusedUncalled('The message', [() => hmac(zeros(32), zeros(MAX_TEXT + 1))]);
    }
  });

  describe('X25519', () => {
    it('refuses a wrong length before any call', () => {
      const { publicKey, agree } = calls.x25519;
      for (const wrong of [0, 31, 33].map(zeros)) {
        expectRefusedUncalled('must have 32 bytes', [
          () => publicKey(wrong),
          () => agree(wrong, secretKey, secretKey),
          () => agree(secretKey, wrong, secretKey),
          () => agree(secretKey, secretKey, wrong),
        ]);
      }
    });

    it('frees all that it makes, and leaves no secret and no error, whether it agrees or refuses', () => {
      const publicKey = calls.x25519.publicKey(secretKey);
      const secret = calls.x25519.agree(secretKey, publicKey, counting(32));
      expect(koffi.memory.includes(Buffer.from(secret))).to.be.false;
      const lowOrder = invalidShares('x25519').filter(({ length }) => length === 32);
      for (const key of lowOrder) {
        expect(() => calls.x25519.agree(secretKey, publicKey, key)).to.throw('OpenSSL refused');
        expect(nextError()).to.equal(0);
      }
      expect(koffi.memory.includes(Buffer.from(secretKey))).to.be.false;
      const agreements = 1 + lowOrder.length;
      expect(['EVP_PKEY_CTX_new', 'EVP_PKEY_CTX_free'].map(count)).to.deep.equal([agreements, agreements]);
      expect(count('EVP_PKEY_free'))
        .to.equal(count('EVP_PKEY_fromdata'))
        .and.equal(1 + 2 * agreements);
    });
  });

  it("makes nothing native for a session's keys", () => {
    const crypto = evpCrypto(calls, nativeCrypto());
    for (const [name, { key, tag }] of Object.entries(AEAD_SIZES)) {
      const [aead, mask] = [crypto.aead(name, counting(key)), crypto.mask(name, counting(key))];
      const sealed = zeros(message.length + tag);
      aead.seal(nonce, aad, message, sealed, 0);
      aead.open(nonce, aad, sealed);
      mask(zeros(16));
    }
    expect([...new Set(koffi.called)]).to.have.members([
      'EVP_CipherInit_ex2',
      'EVP_CipherUpdate',
      'EVP_CipherFinal_ex',
      'EVP_CIPHER_CTX_get_params',
    ]);
  });
});

describeTuned('the self-test of the calls into OpenSSL', () => {
  const succeeding = (real, ...values) => (real(...values), 1);
  const skippingTwoBytes = (real, ...values) => (values.at(-1) === 2 ? 1 : real(...values));
  const FAULTS = [
    ['a cipher that leaves the text as it is', 'aes-128-gcm', { EVP_CipherUpdate: () => 1 }],
    ['a tag that is not written', 'aes-128-gcm', { EVP_CIPHER_CTX_get_params: () => 1 }],
    ['a forgery that GCM accepts', 'aes-128-gcm', { EVP_CipherFinal_ex: succeeding }],
    ['a forgery that CCM accepts', 'aes-128-ccm', { EVP_CipherUpdate: succeeding }],
    ['a mask that is not written', 'chacha20', { EVP_CipherUpdate: skippingTwoBytes }],
    ['an HMAC that misses its message', 'sha256', { EVP_MAC_update: () => 1 }],
    ['a wrong public key', 'x25519', { EVP_PKEY_get_raw_public_key: () => 1 }],
    ['a key of low order that is accepted', 'x25519', { EVP_PKEY_derive: succeeding }],
  ];

  for (const [fault, algorithm, replace] of FAULTS) {
    it(`finds ${fault}`, () => {
      expect(() => bindLibcrypto(watchedKoffi({ replace }))).to.throw(
        `self-test of OpenSSL's ${algorithm} failed`,
      );
    });
  }

  it('names an algorithm that OpenSSL lacks', () => {
    const EVP_CIPHER_fetch = (real, library, name, properties) =>
      real(library, name.replace('chacha20', 'absent'), properties);
    expect(() => bindLibcrypto(watchedKoffi({ replace: { EVP_CIPHER_fetch } }))).to.throw(
      'chacha20-poly1305',
    );
  });
});
