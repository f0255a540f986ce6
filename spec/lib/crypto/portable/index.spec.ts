import { createHash, createPrivateKey, createPublicKey, diffieHellman } from 'node:crypto';
import { expect } from 'chai';
import fc from 'fast-check';
import sinon from 'sinon';
import { portableCrypto } from '../../../../lib/crypto/portable/index.js';
import { anyBytes, counting, fromHex, GROUPS, keyPair, toHex, VECTORS } from '../support.js';

describe('portableCrypto', () => {
  const ECDSA = { name: 'ecdsa', hash: 'sha256' };
  afterEach(() => sinon.restore());

  function seeded(seed) {
    let draws = 0;
    const random = (outputLength) =>
      createHash('shake128', { outputLength }).update(`${seed} ${draws++}`).digest();
    return portableCrypto({ random });
  }

  const draw = (crypto) =>
    [crypto.randomBytes(32), ...GROUPS.map((group) => crypto.keyShare(group).publicKey)].map(toHex);

  it('prefers ChaCha20, which needs no lookup tables', () => {
    expect(portableCrypto().aeads[0]).to.equal('chacha20-poly1305');
  });

  it('refuses an option that is unknown or of the wrong type', () => {
    expect(() => portableCrypto({ rng: counting })).to.throw('Option "rng" is unknown');
    expect(() => portableCrypto({ random: 7 })).to.throw('Option "random" must be a function');
  });

  it('takes random bytes and key shares from the given source alone', () => {
    expect(draw(seeded('a'))).to.deep.equal(draw(seeded('a')));
    expect(new Set([...draw(seeded('a')), ...draw(seeded('b'))]).size).to.equal(10);
  });

  it('copies what the source returns, so that it may reuse its buffer', () => {
    const buffer = Buffer.alloc(4, 1);
    const bytes = portableCrypto({ random: () => buffer }).randomBytes(4);
    buffer.fill(2);
    expect(bytes).to.deep.equal(Uint8Array.of(1, 1, 1, 1));
  });

  for (const type of ['p256', 'p384']) {
    it(`signs deterministically on ${type} only when it is given a source`, () => {
      const signWith = (crypto) => toHex(crypto.signer(keyPair(type).privateKey)(ECDSA, counting(9)));
      expect(signWith(seeded('a'))).to.equal(signWith(seeded('a')));
      expect(signWith(portableCrypto())).not.to.equal(signWith(portableCrypto()));
    });
  }

  for (const { source, secretKey, peerKey, secret } of VECTORS.x25519) {
    it(`matches X25519 in ${source}`, () => {
      const share = portableCrypto({ random: () => fromHex(secretKey) }).keyShare('x25519');
      expect(toHex(share.agree(fromHex(peerKey)))).to.equal(secret);
    });
  }

  it('agrees with OpenSSL on any X25519 key, be it on the curve or on its twist', () => {
    // RFC 8410 §4 and §7: the DER of each kind of key, up to its 32 bytes.
    const der = (prefix, bytes, type) => ({
      key: Buffer.from(prefix + toHex(bytes), 'hex'),
      format: 'der',
      type,
    });
    const property = fc.property(anyBytes(32), anyBytes(32), (secretKey, peerKey) => {
      const expected = diffieHellman({
        privateKey: createPrivateKey(der('302e020100300506032b656e04220420', secretKey, 'pkcs8')),
        publicKey: createPublicKey(der('302a300506032b656e032100', peerKey, 'spki')),
      });
      const share = portableCrypto({ random: () => secretKey }).keyShare('x25519');
      expect(toHex(share.agree(peerKey))).to.equal(toHex(expected));
    });
    fc.assert(property, { seed: 1, numRuns: 30 });
  });

  for (const { source, group, secretKey, peerKey, secret } of VECTORS.ecdh) {
    it(`matches ECDH in ${source}`, () => {
      // The secret key is one more than the random number, so that it is never 0.
      const random = (length) =>
        fromHex((BigInt(`0x${secretKey}`) - 1n).toString(16).padStart(2 * length, '0'));
      expect(toHex(portableCrypto({ random }).keyShare(group).agree(fromHex(peerKey)))).to.equal(secret);
    });
  }

  it('says that WebCrypto is missing, rather than call an RSA signature forged', async () => {
    const { publicKey } = keyPair('rsa');
    sinon.stub(globalThis, 'crypto').value({});
    const verifying = portableCrypto().verify(
      publicKey,
      { name: 'rsa-pss', hash: 'sha256' },
      counting(9),
      counting(256),
    );
    expect(await verifying.catch((error) => error.message)).to.include('HTTPS');
  });
});
