import {
  constants,
  createHash,
  createPublicKey,
  generateKeyPairSync,
  privateEncrypt,
  publicDecrypt,
  sign,
} from 'node:crypto';
import { ed25519 } from '@noble/curves/ed25519.js';
import { p256, p384, p521 } from '@noble/curves/nist.js';
import { bytesToNumberBE, bytesToNumberLE, numberToBytesBE, numberToBytesLE } from '@noble/curves/utils.js';
import { expect } from 'chai';
import fc from 'fast-check';
import { pointFrom } from './invalid-shares.js';
import { contract, counting, flipped, fromHex, HASHES, keyPair, toHex, VECTORS } from './support.js';

const data = counting(40);

const tagged = (tag, content) => [tag, ...(content.length < 0x80 ? [] : [0x81]), content.length, ...content];

function integer(value: bigint) {
  const digits = value.toString(16);
  const bytes = fromHex(digits.length % 2 ? `0${digits}` : digits);
  return tagged(2, bytes[0] < 0x80 ? bytes : [0, ...bytes]);
}

const sequence = (...parts) => Uint8Array.from(tagged(0x30, parts.flat()));
const toDer = (r, s) => sequence(integer(r), integer(s));

/** Only RSA reads the SubjectPublicKeyInfo. */
const pointKey = (type, raw) => ({ type, raw, spki: new Uint8Array(0) });

function rsaKey(key) {
  const [spki, raw] = ['spki', 'pkcs1'].map((type) => key.export({ format: 'der', type }));
  return { type: 'rsa', spki, raw };
}

let largeRsa;

contract('verifying', (crypto) => {
  for (const { source, type, point, message, signatures } of VECTORS.ecdsa) {
    it(`accepts the ECDSA signatures of ${source}, each under its own hash alone`, () => {
      for (const [signedWith, { r, s }] of Object.entries(signatures)) {
        const signature = toDer(BigInt(`0x${r}`), BigInt(`0x${s}`));
        const accepted = HASHES.filter((hash) =>
          crypto.verify(
            pointKey(type, fromHex(point)),
            { name: 'ecdsa', hash },
            Buffer.from(message),
            signature,
          ),
        );
        expect(accepted).to.deep.equal([signedWith]);
      }
    });
  }

  for (const { source, seed, point, signature, ...vector } of VECTORS.ed25519) {
    it(`makes and accepts the Ed25519 signature of ${source}`, () => {
      const [algorithm, message] = [{ name: 'ed25519' }, fromHex(vector.data)];
      expect(toHex(crypto.signer({ type: 'ed25519', seed: fromHex(seed) })(algorithm, message))).to.equal(
        signature,
      );
      expect(crypto.verify(pointKey('ed25519', fromHex(point)), algorithm, message, fromHex(signature))).to.be
        .true;
    });
  }

  it(`accepts the RSA signature of ${VECTORS.rsa.source}`, async () => {
    const { n, e, message, signature } = VECTORS.rsa;
    const key = rsaKey(createPublicKey({ format: 'jwk', key: { kty: 'RSA', n, e } }));
    const algorithm = { name: 'rsa-pkcs1', hash: 'sha256' };
    expect(await crypto.verify(key, algorithm, Buffer.from(message), Buffer.from(signature, 'base64url'))).to
      .be.true;
  });

  for (const [type, hash, { Point }] of [
    ['p256', 'sha256', p256],
    ['p384', 'sha384', p384],
    ['p521', 'sha512', p521],
  ]) {
    describe(`ECDSA on ${type}`, () => {
      const { Fn, BASE } = Point;
      const n = Fn.ORDER;
      const digestOf = (message) => bytesToNumberBE(createHash(hash).update(message).digest());
      const z = Fn.create(digestOf(data));
      const accepts = (key, signature, message = data) =>
        crypto.verify(pointKey(type, key.toBytes(false)), { name: 'ecdsa', hash }, message, signature);

      /** The key under which (x of R, s) is a signature, so that a test can choose both numbers. */
      const keyFor = (R, s, digest = z) =>
        R.multiply(s)
          .subtract(BASE.multiply(digest))
          .multiply(Fn.inv(Fn.create(R.x)));

      const small = pointFrom(Point, 1n);
      const usual = BASE.multiply(0xc0ffeen);
      const [r, s] = [usual.x, n / 3n];
      const key = keyFor(usual, s);

      it('accepts the least and the greatest r and s', () => {
        for (const R of [small, pointFrom(Point, n - 20n)]) {
          for (const edge of [1n, n - 1n]) expect(accepts(keyFor(R, edge), toDer(R.x, edge))).to.be.true;
        }
      });

      it('accepts a point whose x is above the order, with r reduced and not otherwise', () => {
        const R = pointFrom(Point, n + 1n);
        expect(accepts(keyFor(R, s), toDer(R.x - n, s))).to.be.true;
        expect(accepts(keyFor(R, s), toDer(R.x, s))).to.be.false;
      });

      it('accepts a digest that begins with a zero', () => {
        let count = 0;
        while (createHash(hash).update(`${count}`).digest()[0] !== 0) count++;
        const message = Buffer.from(`${count}`);
        expect(accepts(keyFor(usual, s, digestOf(message)), toDer(r, s), message)).to.be.true;
      });

      it('accepts a sum of two equal points, and refuses one that is the point at infinity', () => {
        const halving = BASE.multiply(Fn.div(z, r));
        const signature = toDer(r, Fn.div(Fn.mul(2n, z), 0xc0ffeen));
        expect(accepts(halving, signature)).to.be.true;
        expect(accepts(halving.negate(), signature)).to.be.false;
      });

      it('refuses an r or s that is 0, or not below the order', () => {
        const edges = [0n, 1n, n - 1n, n, Point.Fp.ORDER];
        const pairs = [
          [r + n, s],
          [r, s + n],
          [n - r, s],
          [0n, s],
          [r, 0n],
          [s, r],
          ...edges.flatMap((a) => edges.map((b) => [a, b])),
        ];
        expect(accepts(key, toDer(r, s))).to.be.true;
        for (const pair of pairs) expect(accepts(key, toDer(...pair)), String(pair)).to.be.false;
      });

      it('refuses any encoding but DER', () => {
        const [first, second] = [integer(r), integer(s)];
        const body = [...first, ...second];
        for (const encoding of [
          [0x30, 0x80, ...body, 0, 0],
          [0x30, 0x82, 0, body.length, ...body],
          [0x30, body.length + 1, ...body],
          [0x30, body.length - 1, ...body],
          [0x31, body.length, ...body],
          sequence(first, second, [0, 0]),
          sequence(first, second, [5, 0]),
          sequence(first, second, second),
          sequence(first),
          sequence([2, 0], second),
          sequence(first.with(0, 3), second),
          sequence([2, 0x81, ...first.slice(1)], second),
          sequence(first, tagged(2, [0xff, ...second.slice(2)])),
          sequence([...sequence(body)]),
          [...numberToBytesBE(r, Fn.BYTES), ...numberToBytesBE(s, Fn.BYTES)],
        ]) {
          expect(accepts(key, Uint8Array.from(encoding)), toHex(encoding)).to.be.false;
        }
      });

      it('refuses a change to any one byte', () => {
        const signature = toDer(r, s);
        const changes = [fc.nat(signature.length - 1), fc.integer({ min: 1, max: 255 })];
        const property = fc.property(...changes, (at, mask) => {
          expect(accepts(key, signature.with(at, signature[at] ^ mask))).to.be.false;
        });
        fc.assert(property, { seed: 1, numRuns: 20 });
      });
    });
  }

  describe('Ed25519', () => {
    const { Fn, Fp } = ed25519.Point;
    const { scalar, pointBytes } = ed25519.utils.getExtendedPublicKey(counting(32));
    const signature = ed25519.sign(data, counting(32));
    const [R, S] = [signature.subarray(0, 32), bytesToNumberLE(signature.subarray(32))];
    const accepts = (first, second) =>
      crypto.verify(
        pointKey('ed25519', pointBytes),
        { name: 'ed25519' },
        data,
        Uint8Array.of(...first, ...numberToBytesLE(second, 32)),
      );

    it('refuses an S that is not below the order (RFC 8032 §5.1.7)', () => {
      expect(accepts(R, S)).to.be.true;
      for (const other of [0n, Fn.ORDER, S + Fn.ORDER, S + 8n * Fn.ORDER, S + 2n ** 255n]) {
        expect(accepts(R, other), String(other)).to.be.false;
      }
    });

    it('refuses an R with any byte changed, or with its sign', () => {
      R.forEach((_, at) => expect(accepts(flipped(R, at), S)).to.be.false);
      expect(accepts(R.with(31, R[31] ^ 0x80), S)).to.be.false;
    });

    it('refuses an R that is not spelt canonically, though the equation holds (RFC 8032 §5.1.3)', () => {
      // Both would decode to the neutral point, for which S is the hash times the secret.
      for (const y of [1n + Fp.ORDER, 1n + 2n ** 255n]) {
        const spelling = numberToBytesLE(y, 32);
        const digest = createHash('sha512').update(spelling).update(pointBytes).update(data).digest();
        expect(accepts(spelling, Fn.create(bytesToNumberLE(digest) * scalar))).to.be.false;
      }
    });
  });

  describe('RSA', () => {
    const padding = constants.RSA_NO_PADDING;
    const PADDINGS = { 'rsa-pkcs1': constants.RSA_PKCS1_PADDING, 'rsa-pss': constants.RSA_PKCS1_PSS_PADDING };
    const signed = (name, key, hash = 'sha256') =>
      sign(hash, data, { key, padding: PADDINGS[name], saltLength: constants.RSA_PSS_SALTLEN_DIGEST });
    const accepts = (name, signature) =>
      crypto.verify(keyPair('rsa').publicKey, { name, hash: 'sha256' }, data, signature);

    /** What a signature holds under the public key, and the signature that holds a given block. */
    const blockOf = (signature) =>
      new Uint8Array(publicDecrypt({ key: keyPair('rsa').nodePublic, padding }, signature));
    const signatureOf = (block) =>
      privateEncrypt({ key: keyPair('rsa').nodePrivate, padding }, Uint8Array.from(block));

    for (const name of Object.keys(PADDINGS)) {
      it(`refuses ${name} with a change in any part of the padded block`, async () => {
        const block = blockOf(signed(name, keyPair('rsa').nodePrivate));
        expect(await accepts(name, signatureOf(block))).to.be.true;
        // The type, the padding, each scheme's separator, the hash's name or the salt, the hash, and the trailer.
        for (const at of [1, 2, 100, 189, 190, 203, 204, 205, 219, 222, 223, 224, 254, 255]) {
          expect(await accepts(name, signatureOf(flipped(block, at))), `byte ${at}`).to.be.false;
        }
      });

      it(`refuses ${name} signatures of 0, 1, the modulus and more, and one with a zero in front`, async () => {
        const { nodePrivate, nodePublic } = keyPair('rsa');
        const n = bytesToNumberBE(Buffer.from(nodePublic.export({ format: 'jwk' }).n, 'base64url'));
        const valid = bytesToNumberBE(signed(name, nodePrivate));
        for (const value of [0n, 1n, n - 1n, n, n - valid, n + valid]) {
          expect(await accepts(name, numberToBytesBE(value, value < 2n ** 2048n ? 256 : 257))).to.be.false;
        }
        expect(await accepts(name, numberToBytesBE(valid, 257))).to.be.false;
      });

      it(`accepts ${name} under a larger key`, async () => {
        const { privateKey, publicKey } = (largeRsa ??= generateKeyPairSync('rsa', { modulusLength: 3072 }));
        const signature = signed(name, privateKey, 'sha512');
        expect(await crypto.verify(rsaKey(publicKey), { name, hash: 'sha512' }, data, signature)).to.be.true;
      });
    }

    it('refuses a DigestInfo that is not DER, or that has bytes behind it (RFC 8017 §9.2)', async () => {
      const info = [...blockOf(signed('rsa-pkcs1', keyPair('rsa').nodePrivate)).subarray(-51)];
      const padded = (tail) => [0, 1, ...Array(253 - tail.length).fill(0xff), 0, ...tail];
      expect(await accepts('rsa-pkcs1', signatureOf(padded(info)))).to.be.true;
      for (const tail of [
        [0x30, 0x81, ...info.slice(1)],
        [...info, 0],
        sequence(info.slice(2), [5, 0]),
        info.slice(-32),
      ]) {
        expect(await accepts('rsa-pkcs1', signatureOf(padded(tail))), toHex(tail)).to.be.false;
      }
    });
  });
});
