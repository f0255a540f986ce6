import { expect } from 'chai';
import { createPrivateKey, createPublicKey, generateKeyPairSync } from 'node:crypto';
import { rootCertificates } from 'node:tls';
import { authority, generateKeys, issue } from '../../support/pki.js';
import { expectRefusal, expectUsable, needOpenssl, openssl, pem, toolkit } from './support.js';

const passphrase = 'sésame';
const exported = ({ key }, type, format, cipher?) =>
  createPrivateKey(key).export({ type, format, ...(cipher && { cipher, passphrase }) });
const generated = (type, options?) =>
  generateKeyPairSync(type, { ...options, privateKeyEncoding: { type: 'pkcs8', format: 'pem' } }).privateKey;

function converted(test, command, files) {
  needOpenssl(test);
  const { ok, stdout, stderr } = openssl(command, files);
  expect(ok, stderr).to.be.true;
  return stdout;
}

describe('reading credentials', () => {
  const leaves = {};
  let root, upper, lower, leaf, weakRoot;
  before(async () => {
    root = await authority({ name: 'Root' });
    upper = await authority({ name: 'Upper', issuer: root });
    lower = await authority({ name: 'Lower', issuer: upper });
    for (const keyType of ['p256', 'p384', 'p521', 'ed25519', 'rsa']) {
      leaves[keyType] = await issue(lower, { keyType });
    }
    leaf = leaves.p256;
    weakRoot = await authority({ keys: await generateKeys('rsa', { modulusLength: 1024 }) });
  });

  describe('key formats', () => {
    const TYPES = {
      p256: ['pkcs8', 'sec1'],
      p384: ['pkcs8', 'sec1'],
      p521: ['pkcs8', 'sec1'],
      ed25519: ['pkcs8'],
      rsa: ['pkcs8', 'pkcs1'],
    };
    for (const [keyType, types] of Object.entries(TYPES)) {
      for (const type of types) {
        it(`field case 24: loads ${keyType} in ${type}, PEM or DER, text or bytes, encrypted or not`, async () => {
          const issued = leaves[keyType];
          const text = exported(issued, type, 'pem');
          const keys = [text, Buffer.from(text), exported(issued, type, 'der')];
          for (const bits of [128, 192, 256]) keys.push(exported(issued, type, 'pem', `aes-${bits}-cbc`));
          keys.push(exported(issued, type, 'pem', 'des-ede3-cbc'));
          if (type === 'pkcs8') keys.push(exported(issued, type, 'der', 'aes-256-cbc'));
          for (const key of keys) await expectUsable({ cert: issued.der, key, passphrase }, issued);
        });
      }

      it(`field case 24: names a ${keyType} key that does not match its certificate`, async () => {
        const { key } = await issue(lower, { keyType });
        const cert = leaves[keyType].chain;
        expectRefusal(
          () => toolkit.readCredential({ cert, key }),
          /"key".*does not match certificate "CN=localhost"/,
        );
      });
    }

    it('field case 24: loads SEC1 after a parameters block', () => {
      const key =
        pem(Buffer.from('06082a8648ce3d030107', 'hex'), 'EC PARAMETERS') + exported(leaf, 'sec1', 'pem');
      return expectUsable({ cert: leaf.cert, key }, leaf);
    });

    for (const kdf of ['-scrypt', ...['1', '224', '384', '512'].map((size) => `-v2prf hmacWithSHA${size}`)]) {
      it(`field case 24: loads a key from openssl pkcs8 ${kdf}`, function () {
        const key = converted(this, `pkcs8 -topk8 -in key -v2 aes-128-cbc ${kdf} -passout pass:abc`, {
          key: leaf.key,
        });
        return expectUsable({ cert: leaf.cert, key, passphrase: 'abc' }, leaf);
      });
    }

    it('restores the leading zero of a scalar', () => {
      const der = Buffer.from(`3030020101041f${'11'.repeat(31)}a00a06082a8648ce3d030107`, 'hex');
      const key = createPrivateKey({ key: der, format: 'der', type: 'sec1' }).export({
        type: 'pkcs8',
        format: 'pem',
      });
      const spki = createPublicKey(key).export({ type: 'spki', format: 'der' });
      const cert = Buffer.from(leaf.der);
      cert.set(spki, cert.indexOf(toolkit.parse(leaf.der).publicKey.spki));
      const { privateKey } = toolkit.readCredential({ cert, key: der });
      expect(privateKey.scalar).to.deep.equal(new Uint8Array(32).fill(0x11, 1));
    });
  });

  describe('files as people save them', () => {
    const utf16 = (text) => Buffer.from(text, 'utf16le');
    const SAVED = {
      'a byte-order mark and CRLF': (text) => Buffer.from(`\uFEFF${text.replaceAll('\n', '\r\n')}`),
      'CR line ends': (text) => text.replaceAll('\n', '\r'),
      'UTF-16': (text) => utf16(`\uFEFF${text}`),
      'big-endian UTF-16 without a mark': (text) => utf16(text).swap16(),
      'UTF-16 read as UTF-8': (text) => utf16(`\uFEFF${text}`).toString(),
      'Latin-1 notes around each block': (text) =>
        Buffer.from(`0 s:Zoë\n${text.replaceAll('-\n-', '-\nÅ\n-')}end`, 'latin1'),
      indentation: (text) => text.replace(/^/gm, ' \t '),
      'spaces for line ends': (text) => text.replaceAll('\n', ' '),
      'no line ends': (text) => text.replaceAll('\n', ''),
      'quotes and literal \\r\\n': (text) => JSON.stringify(text.replaceAll('\n', '\r\n')),
      'base64 around all of it': (text) => btoa(text),
    };
    for (const [how, save] of Object.entries(SAVED)) {
      it(`loads PEM with ${how}`, async () => {
        const key = save(exported(leaf, 'sec1', 'pem', 'aes-128-cbc'));
        await expectUsable({ cert: save(leaf.chain), key, passphrase }, leaf);
        expect(toolkit.readAnchors(save(leaf.chain))).to.have.length(3);
      });
    }

    it('loads DER in base64, joined, or with a line end', async () => {
      const key = exported(leaf, 'pkcs8', 'der').toString('base64');
      const cert = Buffer.concat([lower.der, leaf.der, Buffer.from('\r\n')]);
      await expectUsable({ cert, key }, leaf);
    });
  });

  describe('chains', () => {
    const subjects = (input) => toolkit.readCredential(input).chain.map(({ subject }) => subject.slice(3));

    it('orders one file that holds the key and the chain', () => {
      const cert = root.cert + lower.cert + leaf.key + upper.cert + leaf.cert + lower.cert;
      expect(subjects({ cert })).to.deep.equal(['localhost', 'Lower', 'Upper', 'Root']);
    });

    it('takes a list, and keeps a certificate that it cannot place', () => {
      const cert = [root.der, leaf.key, lower.cert, leaf.der];
      expect(subjects({ cert })).to.deep.equal(['localhost', 'Lower', 'Root']);
    });

    it('leaves out a root whose key is not supported', async () => {
      const { cert, key } = await issue(weakRoot);
      expect(subjects({ cert: cert + weakRoot.cert, key })).to.deep.equal(['localhost']);
    });

    it('refuses an intermediate whose key is not supported', async () => {
      const { chain, key } = await issue(await authority({ keys: weakRoot.keys, issuer: root }));
      expectRefusal(() => toolkit.readCredential({ cert: chain, key }), /"cert".*1024 bits/);
    });
  });

  describe('mistakes', () => {
    const encrypted = (type, cipher = 'aes-256-cbc') => exported(leaf, type, 'pem', cipher);
    const MISTAKES = [
      ['no key', () => ({ key: undefined }), /"key" is missing/],
      ['two keys', () => ({ key: leaf.key + root.key }), /"key" holds several private keys/],
      ["the issuer's key", () => ({ cert: leaf.chain, key: lower.key }), /does not match.*key of a CA/],
      ['a missing passphrase', () => ({ key: encrypted('pkcs8') }), /encrypted key. Set option "passphrase"/],
      ['a missing passphrase for SEC1', () => ({ key: encrypted('sec1') }), /Set option "passphrase"/],
      [
        'a wrong passphrase',
        () => ({ key: encrypted('pkcs8'), passphrase: '' }),
        /"passphrase" does not decrypt/,
      ],
      ['a passphrase that is no string', () => ({ passphrase: 1234 }), /"passphrase" must be a string/],
      ['a weak key', () => ({ key: weakRoot.key }), /"key" holds an RSA key of 1024 bits.*Use P-256/],
      ['a weak certificate', () => weakRoot, /"cert" holds a certificate with an RSA key of 1024 bits/],
      ['short RSA', () => ({ key: generated('rsa', { modulusLength: 1024 }) }), /RSA key of 1024 bits/],
      ['X25519', () => ({ key: generated('x25519') }), /X25519/],
      [
        'an OpenSSH key',
        () => ({ key: pem(new Uint8Array(90), 'OPENSSH PRIVATE KEY') }),
        /damaged OpenSSH key/,
      ],
      ['an SSH public key', () => ({ key: 'ssh-ed25519 AAAA me@example' }), /SSH public key/],
      [
        'a public key',
        () => ({ key: createPublicKey(leaf.key).export({ type: 'spki', format: 'der' }) }),
        /"key" holds a public key/,
      ],
      ['a JWK', () => ({ key: '{"kty":"EC"}' }), /JWK/],
      ['a key as certificate', () => ({ cert: leaf.key }), /"cert" holds a private key.*swapped/],
      ['a certificate as key', () => ({ key: leaf.cert }), /"key" holds a certificate.*swapped/],
      ['a path', () => ({ key: 'certs/key' }), /"key" looks like a file path/],
      [
        'a file name in a list',
        () => ({ cert: [leaf.cert, 'ca.pem'] }),
        /"cert\[1\]" looks like a file path/,
      ],
      ['an empty file', () => ({ cert: new Uint8Array() }), /"cert" is empty/],
      ['an empty list', () => ({ cert: [] }), /"cert" is an empty list/],
      ['a public key object', () => ({ key: createPublicKey(leaf.key) }), /"key" is no private key/],
      ['some other object', () => ({ key: { pem: leaf.key } }), /"key" must be PEM or DER/],
      ['DER read as text', () => ({ cert: Buffer.from(leaf.der).toString() }), /without an encoding/],
      ['DER cut short', () => ({ cert: leaf.der.subarray(0, 99) }), /cut short/],
      ['a lost BEGIN line', () => ({ key: leaf.key.slice(3) }), /no whole BEGIN line/],
      ['a lost END line', () => ({ cert: leaf.chain.slice(0, -30) }), /END line for PEM block 3/],
      ['a stray character', () => ({ key: leaf.key.replace('\n', '\n!') }), /not base64/],
      ['a lost line of a key', () => ({ key: leaf.key.replace(/\n.{64}/, '') }), /damaged private key/],
      [
        'a lost line of a certificate',
        () => ({ cert: leaf.cert.replace(/\n.{64}/, '') }),
        /damaged certificate/,
      ],
    ];
    for (const [what, build, message] of MISTAKES) {
      it(`names ${what}`, () => {
        const { cert, key, passphrase } = { ...leaf, ...build() };
        expectRefusal(() => toolkit.readCredential({ cert, key, passphrase }), message);
      });
    }

    it('names a wrong passphrase even when its padding happens to be valid', () => {
      const key = encrypted('sec1');
      for (let guess = 0; guess < 1500; guess++) {
        const input = { cert: leaf.der, key, passphrase: String(guess) };
        expect(() => toolkit.readCredential(input)).to.throw('"passphrase" does not decrypt');
      }
    });

    const FROM_OPENSSL = [
      ['req -new -key key -subj /CN=a', 'cert', /certificate request/],
      ['req -new -key key -subj /CN=a -outform DER', 'key', /certificate request/],
    ];
    for (const [command, option, message] of FROM_OPENSSL) {
      it(`names the output of openssl ${command}`, function () {
        const files = { cert: leaf.cert, key: leaf.key };
        const input = { ...files, [option]: converted(this, command, files) };
        expectRefusal(() => toolkit.readCredential(input), message);
      });
    }
  });

  describe('anchors', () => {
    it("loads Node's own roots", () => {
      expect(toolkit.readAnchors(rootCertificates).length).to.be.above(0.9 * rootCertificates.length);
    });

    it('skips a root whose key is not supported', () => {
      for (const ca of [weakRoot.cert + root.cert, [weakRoot.der, root.der]]) {
        expect(toolkit.readAnchors(ca).map(({ der }) => der)).to.deep.equal([root.der]);
      }
    });

    it('refuses to end up with none', () => {
      expectRefusal(
        () => toolkit.readAnchors(weakRoot.cert),
        /"ca" holds a certificate with an RSA key of 1024 bits/,
      );
      expectRefusal(() => toolkit.readAnchors([]), /"ca" is an empty list/);
    });

    it('reports what is damaged or no certificate', () => {
      const omissions = [];
      const ca = [root.cert + pem(upper.der.slice(0, 99)), root.key];
      expect(toolkit.readAnchors(ca, (omission) => omissions.push(omission))).to.have.length(1);
      expect(omissions.map(({ option, what }) => `${option} ${what}`)).to.deep.equal([
        'ca[0] holds a damaged certificate (block 2)',
        'ca[1] holds a private key (block 1)',
      ]);
    });
  });
});
