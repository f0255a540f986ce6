import { expect } from 'chai';
import { createPrivateKey, createPublicKey } from 'node:crypto';
import { rootCertificates } from 'node:tls';
import { loadCertificateToolkit as loadForPage } from '../../../lib/platform/portable.js';
import { authority, issue } from '../../support/pki.js';
import { made } from '../../support/tools.js';
import { expectRefusal, expectUsable, pem, thrownBy, toolkit } from './support.js';

const passphrase = 'sesame';
const spkiOf = (key) => new Uint8Array(createPublicKey(key).export({ type: 'spki', format: 'der' }));

describe('the files that common tools write', () => {
  const leaves = {};
  let root, ca, leaf, files, page;
  before(async () => {
    root = await authority({ name: 'Root' });
    ca = await authority({ name: 'Issuer', issuer: root });
    for (const keyType of ['p256', 'p384', 'p521', 'ed25519', 'rsa']) {
      leaves[keyType] = await issue(ca, { keyType });
    }
    leaf = leaves.p256;
    files = { cert: leaf.cert, key: leaf.key, ca: ca.cert, root: root.cert };
    page = await loadForPage();
  });

  /** Runs the command that the refusal suggests on the file, and gives the result. */
  function converted(test, read, file, answers = '') {
    const [, command] = /with: (.*)\.$/.exec(thrownBy(() => read(file)).message);
    const result = command.includes('NEW') ? 'NEW' : command.includes('COPY') ? 'COPY' : 'OUTPUT';
    return made(test, `${command} ${answers} >OUTPUT`, { FILE: file, COPY: file }, result)[0];
  }

  describe('PKCS#12', () => {
    const EXPORT = 'openssl pkcs12 -export -in cert -inkey key -certfile ca -out pfx';
    const archive = (test, flags = '', secret = passphrase) =>
      made(test, `${EXPORT} -passout 'pass:${secret}' ${flags}`, files, 'pfx')[0];

    const FLAGS = {
      "OpenSSL's defaults": '',
      "Windows' defaults, 3DES and SHA-1":
        '-keypbe PBE-SHA1-3DES -certpbe PBE-SHA1-3DES -macalg sha1 -iter 2000',
      'no encryption': '-keypbe NONE -certpbe NONE',
      'no MAC': '-nomac -certpbe aes-128-cbc',
      'SHA-512 and one iteration': '-macalg sha512 -nomaciter',
    };
    for (const [what, flags] of Object.entries(FLAGS)) {
      for (const secret of ['sésame', '']) {
        it(`opens one with ${what}, under ${secret ? 'a' : 'an empty'} passphrase`, async function () {
          const input = { pfx: archive(this, flags, secret), passphrase: secret || undefined };
          await expectUsable(input, leaf);
          expect(toolkit.readCredential(input).chain.map(({ commonName }) => commonName)).to.deep.equal([
            'localhost',
            'Issuer',
          ]);
        });
      }
    }

    const BY_TOOL = {
      keytool: `keytool -genkeypair -keyalg RSA -dname CN=made -alias a -keystore pfx -storepass ${passphrase}`,
      'certtool, under no passphrase at all':
        'certtool --to-p12 --outder --p12-name a --null-password --pkcs-cipher none --load-certificate cert --load-privkey key --outfile pfx',
    };
    for (const [tool, command] of Object.entries(BY_TOOL)) {
      it(`opens one from ${tool}`, async function () {
        this.timeout(120_000); // certtool always asks for 600,000 rounds.
        const [pfx] = made(this, command, files, 'pfx');
        const input = { pfx, passphrase: tool === 'keytool' ? passphrase : undefined };
        const { der } = toolkit.readCredential(input).chain[0];
        await expectUsable(input, { der, cert: pem(der) });
      });
    }

    it('opens one in base64, or given as cert', async function () {
      const pfx = archive(this);
      await expectUsable({ pfx: pfx.toString('base64'), passphrase }, leaf);
      await expectUsable({ cert: pfx, passphrase }, leaf);
    });

    it('names a passphrase that is missing or wrong', function () {
      for (const pfx of [archive(this), archive(this, FLAGS['no MAC'])]) {
        expectRefusal(
          () => toolkit.readCredential({ pfx }),
          /"pfx" .*needs a passphrase.*Set option "passphrase"/,
        );
        expectRefusal(
          () => toolkit.readCredential({ pfx, passphrase: 'other' }),
          /"passphrase" does not open/,
        );
      }
    });

    it('refuses one whose certificate has been altered', function () {
      const pfx = archive(this, FLAGS['no encryption']);
      pfx[pfx.lastIndexOf('Root')] ^= 1;
      expectRefusal(() => toolkit.readCredential({ pfx, passphrase }), /does not open/);
    });

    it('names one without a key', function () {
      const pfx = archive(this, '-nokeys');
      expectRefusal(
        () => toolkit.readCredential({ pfx, passphrase }),
        /"pfx" holds a certificate in place of a usable private key/,
      );
    });

    it('gives a command that converts one under RC2', function () {
      const read = (pfx) => toolkit.readCredential({ pfx, passphrase });
      return expectUsable(
        { cert: converted(this, read, archive(this, '-legacy'), `-passin pass:${passphrase}`) },
        leaf,
      );
    });

    it('gives a page a command that converts any', function () {
      const read = (pfx) => page.readCredential({ pfx, passphrase });
      expect(
        page.readCredential({ cert: converted(this, read, archive(this), `-passin pass:${passphrase}`) })
          .chain,
      ).to.have.length(2);
    });

    it('gives a command that takes the authorities out of one with a passphrase', function () {
      const roots = converted(
        this,
        toolkit.readAnchors,
        archive(this, '-nokeys'),
        `-passin pass:${passphrase}`,
      );
      expect(toolkit.readAnchors(roots)).to.have.length(2);
    });
  });

  describe('PKCS#7', () => {
    for (const form of ['PEM', 'DER']) {
      it(`reads a bundle in ${form} as a chain and as authorities`, async function () {
        const command = `openssl crl2pkcs7 -nocrl -certfile ca -certfile cert -outform ${form} -out bundle`;
        const [bundle] = made(this, command, files, 'bundle');
        await expectUsable({ cert: bundle, key: leaf.key }, leaf);
        expect(page.readAnchors(bundle).map(({ der }) => der)).to.deep.equal([ca.der, leaf.der]);
      });
    }

    it("reads a bundle of all of Node's roots", function () {
      const all = { all: rootCertificates.join('\n') };
      const [bundle] = made(
        this,
        'openssl crl2pkcs7 -nocrl -certfile all -outform DER -out bundle',
        all,
        'bundle',
      );
      expect(toolkit.readAnchors(bundle)).to.have.length(toolkit.readAnchors(all.all).length);
    });

    it('names one that is empty or damaged', function () {
      const [empty] = made(this, 'openssl crl2pkcs7 -nocrl -out bundle', {}, 'bundle');
      expectRefusal(() => toolkit.readAnchors(empty), /an empty PKCS#7 bundle/);
      expectRefusal(() => toolkit.readAnchors(pem(root.der, 'PKCS7')), /a damaged PKCS#7 bundle/);
    });
  });

  describe('TRUSTED CERTIFICATE', () => {
    const SETTINGS = {
      '-trustout': ['server', 'client'],
      '-addtrust anyExtendedKeyUsage -setalias root': ['server', 'client'],
      '-addtrust serverAuth': ['server'],
      '-addreject serverAuth': ['client'],
      '-addtrust emailProtection': [],
      '-addtrust clientAuth -addreject anyExtendedKeyUsage': [],
    };
    for (const [flags, peers] of Object.entries(SETTINGS)) {
      it(`trusts one made with ${flags} for ${peers.join(' and ') || 'nothing'}`, function () {
        const [block] = made(this, `openssl x509 -in root ${flags} -out block`, files, 'block');
        for (const peer of ['server', 'client']) {
          const read = () => toolkit.readAnchors(block, undefined, peer).map(({ der }) => der);
          if (peers.includes(peer)) expect(read()).to.deep.equal([root.der]);
          else expectRefusal(read, new RegExp(`"CN=Root".*trust settings do not let it vouch for a ${peer}`));
        }
      });
    }
  });

  describe('encrypted keys', () => {
    it('reads what openssl req makes by default', function () {
      const command = `openssl req -x509 -newkey rsa -subj /CN=a -keyout made -out own -passout pass:${passphrase}`;
      const [key, cert] = made(this, command, {}, 'made', 'own');
      return expectUsable({ cert, key, passphrase }, { cert, der: toolkit.readAnchors(cert)[0].der });
    });

    const encrypted = (test, flags) =>
      made(
        test,
        `openssl pkcs8 -topk8 -in key ${flags} -passout pass:${passphrase} -out made`,
        files,
        'made',
      )[0];

    it('reads one under the 3DES of PKCS#12', function () {
      return expectUsable({ cert: leaf.cert, key: encrypted(this, '-v1 PBE-SHA1-3DES'), passphrase }, leaf);
    });

    const OTHERS = {
      'single DES': ['-v1 PBE-MD5-DES -provider default -provider legacy', () => toolkit],
      Camellia: ['-v2 camellia-128-cbc', () => toolkit],
      '3DES, in a page': ['-v2 des3', () => page],
    };
    for (const [what, [flags, reader]] of Object.entries(OTHERS)) {
      it(`gives a command that converts one under ${what}`, function () {
        const read = (key) => reader().readKeyPair(key, passphrase);
        const key = converted(
          this,
          read,
          encrypted(this, flags),
          `-passin pass:${passphrase} -passout pass:${passphrase}`,
        );
        expect(read(key).publicKey.spki).to.deep.equal(spkiOf(leaf.key));
      });
    }
  });

  describe('OpenSSH keys', () => {
    const generated = (test, type, secret = '') =>
      made(test, `ssh-keygen -q -t ${type} -a 1 -N '${secret}' -f id`, {}, 'id', 'id.pub');
    const publicKeysOf = (file) => toolkit.readPublicKeys(file, 'keys').map(({ spki }) => spki);

    it('reads both halves of an Ed25519 key', function () {
      const [key, publicKey] = generated(this, 'ed25519');
      expect(publicKeysOf(publicKey)).to.deep.equal([toolkit.readKeyPair(key).publicKey.spki]);
    });

    it('gives a command that decrypts an Ed25519 key', function () {
      const [key, publicKey] = generated(this, 'ed25519', passphrase);
      const plain = converted(this, toolkit.readKeyPair, key, `-P ${passphrase}`);
      expect(publicKeysOf(publicKey)).to.deep.equal([toolkit.readKeyPair(plain).publicKey.spki]);
    });

    for (const type of ['ecdsa', 'rsa -b 2048']) {
      it(`gives commands that convert both halves of a key of type ${type}`, function () {
        const [key, publicKey] = generated(this, type);
        const { spki } = toolkit.readKeyPair(converted(this, toolkit.readKeyPair, key, '-N ""')).publicKey;
        expect(publicKeysOf(converted(this, publicKeysOf, publicKey))).to.deep.equal([spki]);
      });
    }
  });

  describe('JWKs and key objects', () => {
    for (const keyType of ['p256', 'p384', 'p521', 'ed25519', 'rsa']) {
      it(`reads a ${keyType} key as a JWK, as its JSON, as a KeyObject and as a CryptoKey`, async () => {
        const issued = leaves[keyType];
        const object = createPrivateKey(issued.key);
        const jwk = object.export({ format: 'jwk' });
        for (const key of [
          jwk,
          JSON.stringify(jwk),
          Buffer.from(JSON.stringify({ keys: [jwk] })),
          object,
          issued.keys.privateKey,
        ]) {
          await expectUsable({ cert: issued.cert, key }, issued);
        }
        const publicJwk = JSON.stringify(createPublicKey(issued.key).export({ format: 'jwk' }));
        expect(page.readPublicKeys(publicJwk, 'keys')[0].spki).to.deep.equal(spkiOf(issued.key));
      });
    }

    const MISTAKES = [
      ['a public JWK', (jwk) => ({ ...jwk, d: undefined }), /"key" holds a public key/],
      [
        'a damaged JWK',
        (jwk) => ({ ...jwk, d: `${jwk.d}!` }),
        /JWK with a member that is missing or damaged/,
      ],
      ['a secret JWK', ({ d }) => ({ kty: 'oct', k: d }), /JWK of another type or curve/],
      ['a set of two', (jwk) => JSON.stringify({ keys: [jwk, jwk] }), /several JWKs/],
      ['JSON that is cut short', (jwk) => JSON.stringify(jwk).slice(0, -1), /JSON that is no JWK/],
    ];
    for (const [what, change, message] of MISTAKES) {
      it(`names ${what}`, () => {
        const key = change(createPrivateKey(leaf.key).export({ format: 'jwk' }));
        expectRefusal(() => toolkit.readCredential({ cert: leaf.cert, key }), message);
      });
    }
  });

  describe('compressed points', () => {
    for (const keyType of ['p256', 'p384', 'p521']) {
      it(`reads a ${keyType} key, its certificate and its public key`, async function () {
        const commands = `openssl ec -in key -conv_form compressed -out made
          openssl req -x509 -key made -subj /CN=a -out own
          openssl ec -in made -pubout -conv_form compressed -out public`;
        const [key, cert, publicKey] = made(
          this,
          commands,
          { key: leaves[keyType].key },
          'made',
          'own',
          'public',
        );
        const [parsed] = toolkit.readAnchors(cert);
        const whole = spkiOf(leaves[keyType].key);
        expect(parsed.publicKey.spki.length).to.be.below(whole.length);
        await expectUsable({ cert, key }, { cert, der: parsed.der });
        for (const file of [cert, publicKey]) {
          expect(toolkit.readPublicKeys(file, 'keys')[0].spki).to.deep.equal(whole);
        }
      });
    }
  });
});
