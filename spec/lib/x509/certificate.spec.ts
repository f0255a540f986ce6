import { expect } from 'chai';
import fc from 'fast-check';
import { createPublicKey, generateKeyPairSync, X509Certificate } from 'node:crypto';
import { DtlsError } from '../../../lib/base/errors.js';
import { authority, issue, x509 } from '../../support/pki.js';
import { alter, AsnConvert, fromHex, pkix, thrownBy, toolkit, validate } from './support.js';

describe('parsing a certificate', () => {
  let root, leaf;
  before(async () => {
    root = await authority({ name: 'Root' });
    leaf = await issue(root, {
      subject: 'CN=device-7, O=Example',
      notBefore: 1000,
      notAfter: Date.UTC(2060, 0),
    });
  });

  const withKey = (spki) =>
    alter(leaf, root, (tbs) => (tbs.subjectPublicKeyInfo = AsnConvert.parse(spki, pkix.SubjectPublicKeyInfo)))
      .der;
  const generated = (type, options) =>
    generateKeyPairSync(type, { ...options, publicKeyEncoding: { type: 'spki', format: 'der' } }).publicKey;
  const rsaKey = (bits, exponent = '010001') => {
    const base64url = (hex) => Buffer.from(hex, 'hex').toString('base64url');
    const modulus = (2n ** BigInt(bits) - 1n).toString(16).padStart(2 * Math.ceil(bits / 8), '0');
    const key = { kty: 'RSA', n: base64url(modulus), e: base64url(exponent) };
    return createPublicKey({ key, format: 'jwk' }).export({ type: 'spki', format: 'der' });
  };

  it('gives frozen plain data', () => {
    const certificate = toolkit.parse(leaf.der);
    const reference = new X509Certificate(leaf.der);
    const spki = new Uint8Array(reference.publicKey.export({ type: 'spki', format: 'der' }));
    expect(certificate).to.deep.equal({
      der: leaf.der,
      subject: 'CN=device-7, O=Example',
      commonName: 'device-7',
      peerName: 'device-7',
      issuer: 'CN=Root',
      serialNumber: reference.serialNumber.toLowerCase(),
      notBefore: 1000,
      notAfter: Date.UTC(2060, 0),
      dnsNames: ['localhost'],
      ipAddresses: ['127.0.0.1', '::1'],
      publicKey: { type: 'p256', spki, raw: spki.slice(-65) },
    });
    for (const part of [certificate, certificate.dnsNames, certificate.ipAddresses, certificate.publicKey]) {
      expect(part).to.be.frozen;
    }
  });

  for (const [what, attributes, commonName] of [
    ['as it is, without the escapes of the subject', [{ CN: [{ utf8String: 'a, CN=b' }] }], 'a, CN=b'],
    ['from the last of several', [{ CN: ['first'] }, { CN: ['last'] }, { O: ['Example'] }], 'last'],
    ['from no other attribute that looks like one', [{ O: [{ utf8String: 'a, CN=admin' }] }], undefined],
  ]) {
    it(`takes the common name ${what}`, async () => {
      const { der } = await issue(root, { subject: attributes });
      expect(toolkit.parse(der)).to.include({ commonName });
    });
  }

  it('keeps one copy of the bytes, and nothing of the message around them', () => {
    const message = Buffer.concat([Buffer.alloc(1000), leaf.der]);
    const { der, publicKey } = toolkit.parse(message.subarray(1000));
    message.fill(0);
    expect(new Uint8Array(der.buffer)).to.deep.equal(leaf.der);
    expect(publicKey.spki.buffer).to.equal(der.buffer);
  });

  it('drops the sign byte of a serial number', () => {
    const { der } = alter(leaf, root, (tbs) => (tbs.serialNumber = fromHex('00ab01').buffer));
    expect(toolkit.parse(der).serialNumber).to.equal('ab01');
  });

  it('reads what only a pin could trust', async () => {
    const odd = new x509.Extension('1.3.6.1.4.1.32473.2', true, fromHex('ff'));
    const { der } = await issue(undefined, { notAfter: 1000, hash: 'SHA-1', extensions: [odd, odd] });
    expect(toolkit.parse(der).publicKey.type).to.equal('p256');
  });

  it('does not take a lookalike for a certificate that it has read', () => {
    const copy = { ...toolkit.parse(leaf.der) };
    expect(thrownBy(() => toolkit.matchesHost(copy, 'localhost')).code).to.equal('internal_error');
  });

  for (const bits of [2048, 8192]) {
    it(`accepts an RSA key of ${bits} bits`, () => {
      expect(toolkit.parse(withKey(rsaKey(bits))).publicKey.type).to.equal('rsa');
    });
  }

  const UNSUPPORTED = {
    'an RSA key of 2047 bits': () => rsaKey(2047),
    'an RSA key of 8193 bits': () => rsaKey(8193),
    'an RSA key with an unusual public exponent': () => rsaKey(2048, '01'),
    'a secp256k1 key': () => generated('ec', { namedCurve: 'secp256k1' }),
    'an Ed448 key': () => generated('ed448'),
    'an EC key without a named curve': () =>
      generated('ec', { namedCurve: 'P-256', paramEncoding: 'explicit' }),
  };
  for (const [what, spki] of Object.entries(UNSUPPORTED)) {
    it(`refuses ${what}`, () => {
      const der = withKey(spki());
      const error = thrownBy(() => toolkit.parse(der));
      expect(error.code).to.equal('certificate_unsupported');
      expect(error.message).to.contain(what);
    });
  }

  it('refuses an RSA exponent that is even, or slow to verify with', () => {
    for (const der of ['010000', '0200000001'].map((exponent) => withKey(rsaKey(2048, exponent)))) {
      expect(thrownBy(() => toolkit.parse(der)).message).to.contain('public exponent');
    }
  });

  const MALFORMED = {
    nothing: () => new Uint8Array(),
    'a compressed point that is off its curve': () =>
      withKey(fromHex(`3039301306072a8648ce3d020106082a8648ce3d03010703220002${'11'.repeat(32)}`)),
    PEM: () => Buffer.from(leaf.cert),
    'a certificate cut short': () => leaf.der.subarray(0, -1),
    'a byte after the certificate': () => Uint8Array.of(...leaf.der, 0),
    'a length with a leading zero': () => Uint8Array.of(0x30, 0x83, 0, ...leaf.der.subarray(2)),
    'an indefinite length': () => Uint8Array.of(0x30, 0x80, ...leaf.der.subarray(4), 0, 0),
    'a key of the wrong length': () => withKey(fromHex(`3029300506032b6570032000${'11'.repeat(31)}`)),
    'extensions under another tag': () => {
      const der = Buffer.from(leaf.der);
      const { spki } = toolkit.parse(der).publicKey;
      der[der.indexOf(spki) + spki.length] = 0xa4;
      return der;
    },
    'deep nesting': () => fromHex('3080'.repeat(30_000)),
  };
  for (const [what, build] of Object.entries(MALFORMED)) {
    it(`calls ${what} malformed`, () => {
      const der = build();
      expect(thrownBy(() => toolkit.parse(der)).code).to.equal('certificate_malformed');
    });
  }

  describe('with mutated bytes', () => {
    async function expectRefusal(der) {
      const outcome = await validate({ chain: [{ der }], anchors: [root] }).catch((error) => error);
      expect(outcome).to.be.instanceOf(DtlsError);
      expect(outcome.code).to.match(/^certificate_/);
    }

    it('refuses a change to any one byte', async () => {
      expect(await validate({ chain: [leaf], anchors: [root] })).to.have.length(2);
      for (const mask of [0x01, 0x20, 0x80]) {
        for (const [index, byte] of leaf.der.entries()) {
          await expectRefusal(leaf.der.with(index, byte ^ mask));
        }
      }
    });

    it('refuses seeded insertions, deletions and replacements', async () => {
      const splice = fc.tuple(fc.nat(leaf.der.length), fc.nat(3), fc.array(fc.nat(255), { maxLength: 3 }));
      const property = fc.asyncProperty(fc.array(splice, { minLength: 1, maxLength: 3 }), async (splices) => {
        const bytes = [...leaf.der];
        for (const [start, count, insert] of splices) bytes.splice(start, count, ...insert);
        fc.pre(!Buffer.from(bytes).equals(leaf.der));
        await expectRefusal(Uint8Array.from(bytes));
      });
      await fc.assert(property, { seed: 5280, numRuns: 1000 });
    });
  });
});
