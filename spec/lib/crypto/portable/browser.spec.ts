import { expect } from 'chai';
import sinon from 'sinon';
import { browserCrypto } from '../../../../lib/crypto/portable/browser.js';
import { nativeCrypto } from '../../../../lib/crypto/native/index.js';
import { invalidShares } from '../invalid-shares.js';
import { GROUPS, toHex } from '../support.js';

const [crypto, peer] = [browserCrypto(), nativeCrypto()];

// Its signatures are shown against OpenSSL in spec/browser/identity.spec.ts.
for (const hasWebCrypto of [true, false]) {
  describe(`the browser's key shares, ${hasWebCrypto ? 'with' : 'without'} WebCrypto`, () => {
    let deriveBits;
    beforeEach(() => {
      const { subtle } = globalThis.crypto;
      deriveBits = sinon.spy(subtle, 'deriveBits');
      if (!hasWebCrypto) sinon.stub(subtle, 'generateKey').rejects(new Error('Not supported'));
    });
    afterEach(() => sinon.restore());

    for (const group of GROUPS) {
      it(`agree with Node on ${group}`, async () => {
        const [ours, theirs] = [await crypto.keyShare(group), peer.keyShare(group)];
        expect(toHex(await ours.agree(theirs.publicKey))).to.equal(toHex(theirs.agree(ours.publicKey)));
        expect(deriveBits.called).to.equal(hasWebCrypto);
      });

      it(`refuse an invalid ${group} key`, async () => {
        const share = await crypto.keyShare(group);
        for (const key of invalidShares(group)) {
          expect(await share.agree(key), toHex(key)).to.be.undefined;
        }
      });
    }
  });
}
