import { expect } from 'chai';
import sinon from 'sinon';
import { nativeCrypto } from '../../../../lib/crypto/native/index.js';
import { nativeProvider } from '../../../../lib/crypto/native/provider.js';
import { runtimeSupports } from '../../../../lib/crypto/native/support.js';
import { portableCrypto } from '../../../../lib/crypto/portable/index.js';
import { AEAD_SIZES } from '../../../../lib/crypto/provider.js';
import { counting, GROUPS, keyPair } from '../support.js';

describe('nativeCrypto', () => {
  afterEach(() => sinon.restore());

  it('prefers AES-GCM', () => {
    expect(nativeCrypto().aeads[0]).to.equal('aes-128-gcm');
  });

  it('signs and verifies RSA synchronously', () => {
    const { privateKey, publicKey } = keyPair('rsa');
    const [crypto, algorithm] = [nativeCrypto(), { name: 'rsa-pss', hash: 'sha256' }];
    const signature = crypto.signer(privateKey)(algorithm, counting(9));
    expect(crypto.verify(publicKey, algorithm, counting(9), signature)).to.be.true;
  });

  it('finds every algorithm in Node, and does not find one that fails when tried', () => {
    expect([...Object.keys(AEAD_SIZES), ...GROUPS, 'ed25519'].filter((name) => !runtimeSupports(name))).to.be
      .empty;
    expect(runtimeSupports('rot13')).to.be.false;
  });

  it('falls back for just the algorithms that the runtime lacks', () => {
    const missing = ['chacha20-poly1305', 'aes-128-ccm-8', 'x25519', 'ed25519'];
    const fallback = sinon.spy(portableCrypto());
    const crypto = nativeProvider((name) => !missing.includes(name), fallback);
    for (const [name, { key }] of Object.entries(AEAD_SIZES)) crypto.aead(name, counting(key));
    for (const group of GROUPS) crypto.keyShare(group);
    for (const type of ['p256', 'p384', 'p521', 'ed25519', 'rsa']) {
      crypto.signer(keyPair(type).privateKey);
      crypto.verify(keyPair(type).publicKey, { name: 'ed25519' }, counting(9), counting(64));
    }
    const asked = (spy) => spy.args.map(([subject]) => subject.type ?? subject);
    expect([fallback.aead, fallback.keyShare, fallback.signer, fallback.verify].map(asked)).to.deep.equal([
      ['chacha20-poly1305', 'aes-128-ccm-8'],
      ['x25519'],
      ['ed25519'],
      ['ed25519'],
    ]);
  });

  it('prefers what the runtime has to what it falls back for', () => {
    const { aeads } = nativeProvider((name) => name === 'aes-256-gcm', portableCrypto());
    expect(aeads.slice(0, 3)).to.deep.equal(['aes-256-gcm', 'chacha20-poly1305', 'aes-128-gcm']);
  });
});
