import { createHash } from 'node:crypto';
import { expect } from 'chai';
import sinon from 'sinon';
import { portableCrypto } from '../../../../lib/crypto/portable/index.js';
import { counting, fromHex, GROUPS, keyPair, toHex, wycheproof } from '../support.js';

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
    expect(new Set([...draw(seeded('a')), ...draw(seeded('b'))]).size).to.equal(8);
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

  it("matches Wycheproof's X25519 vectors", () => {
    for (const { id, secretKey, peerKey, secret } of wycheproof.x25519) {
      const share = portableCrypto({ random: () => fromHex(secretKey) }).keyShare('x25519');
      expect(toHex(share.agree(fromHex(peerKey))), id).to.equal(secret);
    }
  });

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
