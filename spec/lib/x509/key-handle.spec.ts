import { expect } from 'chai';
import { verify, X509Certificate } from 'node:crypto';
import sinon from 'sinon';
import { defaultCrypto } from '../../../lib/platform/node.js';
import { DAY, fromHex, NOW, run, toHex, toolkit } from './support.js';

const ECDSA = { name: 'ecdsa', hash: 'sha256' };
const DATA = Uint8Array.of(1, 2, 3);

const make = (keyType = 'p256') =>
  toolkit.issueOriginBound(
    { origin: 'https://gateway.example', keyType, keyAsHandle: true, now: NOW, lifetime: DAY },
    defaultCrypto,
  );
const load = async ({ cert, key }) => {
  const { sign } = await toolkit.loadKeyHandle(cert, key, defaultCrypto);
  return { sign: (...args) => run(sign(...args)) };
};
const refusalOf = (promise) =>
  promise.then(
    () => 'accepted',
    ({ message }) => message,
  );

describe('loadKeyHandle', () => {
  afterEach(() => sinon.restore());

  it('signs with each hash that ECDSA is asked for, as OpenSSL verifies it', async () => {
    const issued = await make();
    const { sign } = await load(issued);
    const { publicKey } = new X509Certificate(issued.cert);
    for (const hash of ['sha256', 'sha384', 'sha512']) {
      expect(verify(hash, DATA, publicKey, await sign({ name: 'ecdsa', hash }, DATA)), hash).to.be.true;
    }
  });

  it('writes r and s as minimal, positive DER integers', async () => {
    const { sign } = await load(await make());
    const [r, s] = [`00007f${'11'.repeat(29)}`, `80${'22'.repeat(31)}`];
    sinon.stub(crypto.subtle, 'sign').resolves(Uint8Array.from(fromHex(r + s)).buffer);
    expect(toHex(await sign(ECDSA, DATA))).to.equal(`3043021e${r.slice(4)}022100${s}`);
  });

  it('refuses the paddings and hashes that an RSA key was not made for', async () => {
    const { sign } = await load(await make('rsa'));
    for (const algorithm of [
      { name: 'rsa-pkcs1', hash: 'sha256' },
      { name: 'rsa-pss', hash: 'sha512' },
    ]) {
      expect(await refusalOf(sign(algorithm, DATA))).to.match(/signs only with rsa-pss and sha256/);
    }
  });

  it("refuses another certificate's key, of either type, and what is no key", async () => {
    const { cert } = await make();
    for (const key of [(await make()).key, (await make('rsa')).key, undefined]) {
      expect(await refusalOf(load({ cert, key }))).to.match(/whose key does not sign for it/);
    }
  });
});
