import { constants, ECDH, sign, verify } from 'node:crypto';
import { p256 } from '@noble/curves/nist.js';
import { expect } from 'chai';
import {
  contract,
  counting,
  embedded,
  expectOwnMemory,
  expectShowsOnly,
  flipped,
  fromHex,
  HASHES,
  keyPair,
  toHex,
} from './support.js';

const withEachHash = (name) => HASHES.map((hash) => ({ name, hash }));
const FITTING = {
  p256: withEachHash('ecdsa'),
  p384: withEachHash('ecdsa'),
  p521: withEachHash('ecdsa'),
  ed25519: [{ name: 'ed25519' }],
  rsa: [...withEachHash('rsa-pss'), ...withEachHash('rsa-pkcs1')],
};
const ALGORITHMS = [...FITTING.p256, ...FITTING.ed25519, ...FITTING.rsa];
const [ECDSA] = FITTING.p256;
const data = counting(130);

const tagged = (tag, content) => [tag, content.length, ...content];
const toDer = (r, s) => Uint8Array.from(tagged(0x30, [...tagged(2, r), ...tagged(2, s)]));
const integersOf = (der) => [der.subarray(4, 4 + der[3]), der.subarray(6 + der[3])];

/** One P-256 signature for each of r and s at each of 31, 32 and 33 bytes. The first is 1 in 512. */
function signaturesOfEachWidth(signer) {
  const found = new Map();
  for (let attempt = 0; found.size < 6 && attempt < 20_000; attempt++) {
    const message = Uint8Array.of(attempt >> 8, attempt);
    const signature = signer(message);
    integersOf(signature).forEach(({ length }, index) => {
      if (length >= 31) found.set(`${'rs'[index]}${length}`, { message, signature });
    });
  }
  expect([...found.keys()]).to.have.members(['r31', 'r32', 'r33', 's31', 's32', 's33']);
  return found;
}

contract('signatures', (crypto, peer) => {
  for (const [type, algorithms] of Object.entries(FITTING)) {
    describe(`with a key of type ${type}`, () => {
      const [usual] = algorithms;
      let privateKey, publicKey, signature;
      before(async () => {
        ({ privateKey, publicKey } = keyPair(type));
        signature = await peer.signer(privateKey)(usual, data);
      });

      for (const algorithm of algorithms) {
        it(`exchanges ${Object.values(algorithm).join(' ')} with the other provider`, async () => {
          const ours = await crypto.signer(privateKey)(algorithm, embedded(data));
          const theirs = await peer.signer(privateKey)(algorithm, data);
          expectOwnMemory(ours);
          expect(await peer.verify(publicKey, algorithm, data, ours)).to.be.true;
          expect(await crypto.verify(publicKey, algorithm, embedded(data), embedded(theirs))).to.be.true;
          expect(await crypto.verify(publicKey, algorithm, flipped(data, 0), theirs)).to.be.false;
        });
      }

      it('refuses a signature under any algorithm but its own', async () => {
        for (const algorithm of ALGORITHMS) {
          expect(
            await crypto.verify(publicKey, algorithm, data, signature),
            JSON.stringify(algorithm),
          ).to.equal(algorithm.name === usual.name && algorithm.hash === usual.hash);
        }
      });

      it('refuses the key when it is labelled as another type', async () => {
        for (const [label, [algorithm]] of Object.entries(FITTING)) {
          expect(
            await crypto.verify({ ...publicKey, type: label }, algorithm, data, signature),
            label,
          ).to.equal(label === type);
        }
      });

      it('refuses a damaged signature', async () => {
        for (const damaged of [[], signature.subarray(0, -1), [...signature, 0], flipped(signature, 10)]) {
          expect(await crypto.verify(publicKey, usual, data, Uint8Array.from(damaged))).to.be.false;
        }
      });

      it('refuses a malformed key', async () => {
        const damages = [
          () => new Uint8Array(0),
          () => Uint8Array.of(0),
          (bytes) => bytes.subarray(0, -1),
          (bytes) => flipped(bytes, bytes.length - 10),
        ];
        for (const damage of damages) {
          const key = { type, spki: damage(publicKey.spki), raw: damage(publicKey.raw) };
          expect(await crypto.verify(key, usual, data, signature)).to.be.false;
        }
      });

      it('throws when asked to sign with an algorithm of another type', () => {
        const signer = crypto.signer(privateKey);
        for (const algorithm of ALGORITHMS.filter(
          ({ name }) => !algorithms.some((own) => own.name === name),
        )) {
          expect(() => signer(algorithm, data)).to.throw(TypeError, `cannot sign with ${algorithm.name}`);
        }
      });

      it("does not depend on the caller's buffers once it has returned", async () => {
        const field = Object.keys(privateKey).find((name) => name !== 'type');
        const [secret, message] = [Buffer.from(privateKey[field]), Buffer.from(data)];
        const signer = crypto.signer({ type, [field]: secret });
        secret.fill(0);
        const signing = signer(usual, message);
        message.fill(0);
        const inputs = [Buffer.from(data), Buffer.from(await signing)];
        const verifying = crypto.verify(publicKey, usual, ...inputs);
        inputs.forEach((input) => input.fill(0));
        expect(await verifying).to.be.true;
      });

      it('hides the key', () => expectShowsOnly(crypto.signer(privateKey), ['length', 'name']));
    });
  }

  describe('ECDSA', () => {
    const byOpenSsl = (message) => sign('sha256', message, keyPair('p256').nodePrivate);
    const accepts = (message, signature) =>
      crypto.verify(keyPair('p256').publicKey, ECDSA, message, signature);

    it('writes an r or s of 31 or 33 bytes as minimal DER', () => {
      const signer = crypto.signer(keyPair('p256').privateKey);
      for (const [width, { message, signature }] of signaturesOfEachWidth((bytes) => signer(ECDSA, bytes))) {
        for (const [first, second] of integersOf(signature)) {
          expect(first === 0 ? second >= 0x80 : first < 0x80, width).to.be.true;
        }
        expect(verify('sha256', message, keyPair('p256').nodePublic, signature), width).to.be.true;
      }
    });

    it('reads an r or s of 31 or 33 bytes, but only as minimal DER', () => {
      for (const [width, { message, signature }] of signaturesOfEachWidth(byOpenSsl)) {
        const [r, s] = integersOf(signature);
        expect(accepts(message, toDer(r, s)), width).to.be.true;
        const variants = [
          toDer([0, ...r], s),
          toDer(r, [0, ...s]),
          Uint8Array.of(0x30, 0x81, ...signature.subarray(1)),
        ];
        if (r[0] === 0) variants.push(toDer(r.subarray(1), s));
        if (s[0] === 0) variants.push(toDer(r, s.subarray(1)));
        for (const variant of variants) expect(accepts(message, variant), toHex(variant)).to.be.false;
      }
    });

    it('accepts both the high and the low s', () => {
      const { r, s } = p256.Signature.fromBytes(byOpenSsl(data), 'der');
      for (const either of [s, p256.Point.Fn.neg(s)]) {
        expect(accepts(data, new p256.Signature(r, either).toBytes('der'))).to.be.true;
      }
    });

    it("accepts a certificate's key in compressed form, but not in hybrid form (RFC 5480 §2.2)", () => {
      const { raw } = keyPair('p256').publicKey;
      const prefixes = {
        compressed: '3039301306072a8648ce3d020106082a8648ce3d030107032200',
        hybrid: '3059301306072a8648ce3d020106082a8648ce3d030107034200',
      };
      for (const [form, prefix] of Object.entries(prefixes)) {
        const point = ECDH.convertKey(raw, 'prime256v1', undefined, undefined, form);
        const key = { type: 'p256', spki: fromHex(prefix + toHex(point)), raw: point };
        expect(crypto.verify(key, ECDSA, data, byOpenSsl(data)), form).to.equal(form === 'compressed');
      }
    });
  });

  it('refuses an Ed25519 key of low order, for which one signature fits every message', () => {
    const identity = new Uint8Array(32).fill(1, 0, 1);
    const key = {
      type: 'ed25519',
      spki: fromHex('302a300506032b6570032100' + toHex(identity)),
      raw: identity,
    };
    expect(crypto.verify(key, { name: 'ed25519' }, data, new Uint8Array(64).fill(1, 0, 1))).to.be.false;
  });

  it('demands an RSA-PSS salt as long as the hash (RFC 8446 §4.2.3)', async () => {
    const { publicKey, nodePrivate: key } = keyPair('rsa');
    for (const [hash, length] of Object.entries({ sha256: 32, sha384: 48, sha512: 64 })) {
      for (const saltLength of [0, length - 1, length, length + 1]) {
        const signature = sign(hash, data, { key, padding: constants.RSA_PKCS1_PSS_PADDING, saltLength });
        expect(await crypto.verify(publicKey, { name: 'rsa-pss', hash }, data, signature)).to.equal(
          saltLength === length,
        );
      }
    }
  });
});
