import { expect } from 'chai';
import { createECDH, createPrivateKey, createPublicKey, generateKeyPairSync, verify } from 'node:crypto';
import { DtlsError } from '../../../lib/base/errors.js';
import { defaultCrypto } from '../../../lib/platform/node.js';
import { authority, generateKeys, issue } from '../../support/pki.js';
import { fromHex, pem, thrownBy, tlv, toHex, toolkit } from './support.js';

const KEY_TYPES = ['p256', 'p384', 'ed25519', 'rsa'];
const passphrase = 'sésame';

const publicOf = ({ key }, format = 'pem', type = 'spki') => createPublicKey(key).export({ type, format });
const spkiOf = (issued) => new Uint8Array(publicOf(issued, 'der'));
const generated = (type, options?) => ({
  key: generateKeyPairSync(type, options).privateKey.export({ type: 'pkcs8', format: 'pem' }),
});

const RSA_ENCRYPTION = '06092a864886f70d010101';
const MODULUS = `00${'c1'.repeat(256)}`;
const P256 = tlv('30', '06072a8648ce3d0201', '06082a8648ce3d030107');
const POINT = `04${'11'.repeat(64)}`;

function rsaSpki({ modulus = MODULUS, exponent = '010001', parameters = '0500', surplus = '' } = {}) {
  const key = tlv('30', tlv('02', modulus), tlv('02', exponent), surplus);
  return tlv('30', tlv('30', RSA_ENCRYPTION, parameters), tlv('03', '00', key));
}

function expectRefusal(action, code, message) {
  const error = thrownBy(action);
  expect(error.code, error.message).to.equal(code);
  expect(error.message).to.match(message);
}

describe('keys without a certificate', () => {
  const leaves = {};
  let root;
  before(async () => {
    root = await authority();
    const issuer = await authority({ issuer: root });
    for (const keyType of KEY_TYPES) leaves[keyType] = await issue(issuer, { keyType });
  });

  describe('readKeyPair', () => {
    for (const keyType of KEY_TYPES) {
      it(`derives OpenSSL's SubjectPublicKeyInfo from each form of a ${keyType} key`, async () => {
        const issued = leaves[keyType];
        const traditional = { rsa: ['pkcs1'], ed25519: [] }[keyType] ?? ['sec1'];
        const forms = ['pkcs8', ...traditional].flatMap((type) => [
          { type, format: 'pem' },
          { type, format: 'der' },
          { type, format: 'pem', cipher: 'aes-128-cbc', passphrase },
        ]);
        for (const form of forms) {
          const key = createPrivateKey(issued.key).export(form);
          const { publicKey, privateKey } = toolkit.readKeyPair(key, passphrase);
          expect(publicKey.spki).to.eql(spkiOf(issued));
          expect(publicKey).to.eql(toolkit.parse(issued.der).publicKey);
          const name = { rsa: 'rsa-pkcs1', ed25519: 'ed25519' }[keyType] ?? 'ecdsa';
          const signature = await defaultCrypto.signer(privateKey)({ name, hash: 'sha256' }, issued.der);
          expect(verify(name === 'ed25519' ? null : 'sha256', issued.der, issued.cert, signature)).to.be.true;
        }
      });
    }

    it('finds the key beside a certificate', () => {
      const { cert, key } = leaves.p256;
      expect(toolkit.readKeyPair(cert + key).publicKey.spki).to.eql(spkiOf(leaves.p256));
    });

    const encrypted = () =>
      createPrivateKey(leaves.p256.key).export({
        type: 'pkcs8',
        format: 'pem',
        cipher: 'aes-128-cbc',
        passphrase,
      });
    for (const [what, input, message] of [
      ['a public key', () => publicOf(leaves.p256), /"key" holds a public key/],
      ['a certificate', () => leaves.p256.cert, /"key" holds a certificate/],
      ['two keys', () => leaves.p256.key + leaves.rsa.key, /several private keys/],
      ['a short RSA key', () => generated('rsa', { modulusLength: 1024 }).key, /RSA key of 1024 bits/],
      ['an encrypted key without its passphrase', encrypted, /passphrase/],
    ]) {
      it(`refuses ${what}`, () =>
        expectRefusal(() => toolkit.readKeyPair(input()), 'invalid_credential', message));
    }
  });

  describe('readPublicKeys', () => {
    const read = (input) => toolkit.readPublicKeys(input, 'serverKeys[1]').map(({ spki }) => spki);

    for (const keyType of KEY_TYPES) {
      it(`reads a ${keyType} key from PEM, DER or a certificate`, () => {
        const issued = leaves[keyType];
        for (const input of [publicOf(issued), spkiOf(issued), issued.cert, issued.der]) {
          expect(read(input)).to.eql([spkiOf(issued)]);
        }
      });
    }

    it('reads PKCS#1', () => {
      for (const format of ['pem', 'der']) {
        expect(read(publicOf(leaves.rsa, format, 'pkcs1'))).to.eql([spkiOf(leaves.rsa)]);
      }
    });

    it('gives DER for a key that was written loosely', () => {
      const loose = rsaSpki({ modulus: MODULUS.slice(2), parameters: '' });
      expect(read(fromHex(loose))).to.eql([fromHex(rsaSpki())]);
    });

    it('reads several keys in order, each once', () => {
      const { p256, rsa, ed25519 } = leaves;
      const expected = [rsa, p256, ed25519].map(spkiOf);
      expect(read(publicOf(rsa) + p256.cert + publicOf(ed25519) + publicOf(rsa))).to.eql(expected);
      expect(read(Buffer.concat(expected))).to.eql(expected);
    });

    it('trusts no key of a CA in a chain', () => {
      expect(read(leaves.p256.chain + root.cert)).to.eql([spkiOf(leaves.p256)]);
    });

    it('reads files as people save them', () => {
      const text = publicOf(leaves.p256);
      for (const input of [
        Buffer.from(`\uFEFFGateway\r\n${text.replaceAll('\n', '\r\n')}`, 'utf16le'),
        JSON.stringify(text),
        text.replace(/-.*-/g, ''),
      ]) {
        expect(read(input)).to.eql([spkiOf(leaves.p256)]);
      }
    });

    const weak = async () =>
      (await issue(root, { keys: await generateKeys('rsa', { modulusLength: 1024 }) })).cert;
    for (const [what, input, message] of [
      ['a private key', () => leaves.p256.key, /holds a private key.*-pubout/],
      [
        'a private key in DER',
        () => createPrivateKey(leaves.rsa.key).export({ type: 'pkcs1', format: 'der' }),
        /holds a private key.*-pubout/,
      ],
      ['a private key beside a certificate', () => leaves.p256.cert + leaves.p256.key, /holds a private key/],
      [
        'a damaged key after a good one',
        () => publicOf(leaves.rsa) + pem(fromHex('3000'), 'PUBLIC KEY'),
        /damaged public key \(number 2\)/,
      ],
      ['a damaged certificate', () => pem(fromHex('3000')), /damaged certificate/],
      ['an unsupported key', () => publicOf(generated('x25519')), /an X25519 key/],
      ['a certificate with an unsupported key', weak, /an RSA key of 1024 bits/],
      [
        'a request',
        () => pem(fromHex('3000'), 'CERTIFICATE REQUEST'),
        /request in place of a usable public key/,
      ],
      ['a path', () => 'keys/server.pub', /file path/],
      ['nothing', () => '', /is empty/],
      ['a number', () => 7, /must be PEM or DER/],
    ]) {
      it(`refuses ${what}, and names the option`, async () => {
        const value = await input();
        expectRefusal(() => read(value), 'invalid_credential', message);
        expect(() => read(value)).to.throw('Option "serverKeys[1]"');
      });
    }
  });

  describe('parsePublicKey', () => {
    for (const keyType of KEY_TYPES) {
      it(`reads a ${keyType} key into memory of its own`, () => {
        const input = Buffer.from(spkiOf(leaves[keyType]));
        const key = toolkit.parsePublicKey(input);
        input.fill(0);
        expect(key).to.eql(toolkit.parse(leaves[keyType].der).publicKey);
      });

      it(`gives a DtlsError, or the same bytes back, for a ${keyType} key that is cut or altered`, () => {
        const spki = spkiOf(leaves[keyType]);
        for (const index of spki.keys()) {
          expectRefusal(
            () => toolkit.parsePublicKey(spki.subarray(0, index)),
            'certificate_malformed',
            /DER/,
          );
          for (const mask of [0x01, 0x20, 0x80]) {
            const altered = spki.map((byte, at) => (at === index ? byte ^ mask : byte));
            let key;
            try {
              key = toolkit.parsePublicKey(altered);
            } catch (error) {
              expect(error).to.be.instanceOf(DtlsError);
              continue;
            }
            expect(key.spki).to.eql(altered);
          }
        }
      });
    }

    const point = tlv('03', '00', POINT);

    it('takes the keys from which those below are made', () => {
      for (const hex of [rsaSpki(), tlv('30', P256, point), rsaSpki({ modulus: `00${'c1'.repeat(1024)}` })]) {
        expect(toHex(toolkit.parsePublicKey(fromHex(hex)).spki)).to.equal(hex);
      }
    });

    for (const [what, hex] of Object.entries({
      'trailing bytes': `${tlv('30', P256, point)}00`,
      'a third field': tlv('30', P256, point, '0500'),
      'a long length': `308159${P256}${point}`,
      'an indefinite length': `3080${P256}${point}0000`,
      'unused bits': tlv('30', P256, tlv('03', '01', POINT)),
      'a short point': tlv('30', P256, tlv('03', '00', POINT.slice(0, -2))),
      'parameters for Ed25519': tlv('30', tlv('30', '06032b6570', '0500'), tlv('03', '00', '11'.repeat(32))),
      'no parameters for RSA': rsaSpki({ parameters: '' }),
      'a padded modulus': rsaSpki({ modulus: `00${MODULUS}` }),
      'a negative modulus': rsaSpki({ modulus: MODULUS.slice(2) }),
      'a third RSA integer': rsaSpki({ surplus: '020101' }),
      'deep nesting': '3080'.repeat(20_000),
    })) {
      it(`refuses ${what}`, () =>
        expectRefusal(() => toolkit.parsePublicKey(fromHex(hex)), 'certificate_malformed', /DER/));
    }

    for (const [what, hex] of Object.entries({
      'an RSA key of 2047 bits': rsaSpki({ modulus: '7f'.repeat(256) }),
      'an RSA key of 8193 bits': rsaSpki({ modulus: '01'.repeat(1025) }),
      'an RSA key with an unusual public exponent': rsaSpki({ exponent: '01' }),
      'a compressed EC key': tlv(
        '30',
        P256,
        tlv('03', '00', toHex(createECDH('prime256v1').generateKeys(null, 'compressed'))),
      ),
      'an X25519 key': tlv('30', tlv('30', '06032b656e'), tlv('03', '00', '11'.repeat(32))),
    })) {
      it(`refuses ${what}`, () =>
        expectRefusal(
          () => toolkit.parsePublicKey(fromHex(hex)),
          'certificate_unsupported',
          new RegExp(what),
        ));
    }
  });
});
