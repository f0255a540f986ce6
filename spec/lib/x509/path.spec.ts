import { expect } from 'chai';
import { constants, sign } from 'node:crypto';
import sinon from 'sinon';
import { portableCrypto } from '../../../lib/crypto/portable/index.js';
import { defaultCrypto } from '../../../lib/platform/node.js';
import { authority, generateKeys, issue, x509 } from '../../support/pki.js';
import { accepts, alter, AsnConvert, DAY, NOW, pem, pkix, refuses, signedWith, validate } from './support.js';

const UNTRUSTED = 'certificate_untrusted';
const UNSUPPORTED = 'certificate_unsupported';

describe('validatePath', () => {
  let root, upper, lower, leaf, rsaRoot;
  before(async () => {
    root = await authority({ name: 'Root' });
    upper = await authority({ name: 'Upper', issuer: root });
    lower = await authority({ name: 'Lower', issuer: upper });
    leaf = await issue(lower);
    rsaRoot = await authority({ keyType: 'rsa' });
  });

  const under = async (ca, options = {}) => ({ chain: [await issue(ca, options)], anchors: [ca] });

  describe('path building', () => {
    it('gives the path in order, whatever the order, repeats and strangers in the chain', async () => {
      const chain = [leaf, await authority(), upper, root, leaf, lower, upper];
      const path = await validate({ chain, anchors: [rsaRoot, root] });
      expect(path.map(({ subject }) => subject)).to.deep.equal([
        'CN=localhost',
        'CN=Lower',
        'CN=Upper',
        'CN=Root',
      ]);
    });

    accepts('a chain out of order', () => ({ chain: [leaf, upper, lower], anchors: [root] }));
    accepts('an intermediate as anchor', () => ({ chain: [leaf, lower], anchors: [upper] }));
    refuses('a chain with a gap', UNTRUSTED, /"CN=Lower" was issued by "CN=Upper".*intermediates/, () => ({
      chain: [leaf, lower],
      anchors: [root],
    }));
    refuses('a root that only the peer vouches for', UNTRUSTED, /"CN=Root" is self-signed/, () => ({
      chain: [leaf, lower, upper, root],
      anchors: [rsaRoot],
    }));
    refuses(
      'another root of the same name',
      UNTRUSTED,
      /does not bear the signature of "CN=Root"/,
      async () => ({
        chain: [upper],
        anchors: [await authority({ name: 'Root' })],
      }),
    );

    accepts('a self-signed leaf that is an anchor', async () => {
      const self = await issue(undefined);
      return { chain: [self], anchors: [await issue(undefined), self] };
    });
    refuses(
      'a self-signed leaf that only shares the name of an anchor',
      UNTRUSTED,
      /signature/,
      async () => ({
        chain: [await issue(undefined)],
        anchors: [await issue(undefined)],
      }),
    );

    accepts('an issuer name that differs in case, spacing and string type', async () => {
      const subject = new x509.Name([{ CN: [{ printableString: ' ROOT ' }] }]);
      return { chain: [await issue({ ...root, subject })], anchors: [root] };
    });

    accepts('a renewed intermediate behind its expired twin', async () => {
      const expired = await authority({
        name: 'Lower',
        keys: lower.keys,
        issuer: upper,
        notAfter: NOW - DAY,
      });
      return { chain: [leaf, expired, lower, upper], anchors: [root] };
    });
    accepts(
      'an intermediate behind a cross-certificate that leads nowhere',
      async () => {
        const cross = await authority({ name: 'Lower', keys: lower.keys, issuer: await authority() });
        return { chain: [leaf, cross, lower, upper], anchors: [root] };
      },
      'OpenSSL does not backtrack',
    );
    refuses(
      'with the fault of the path that reached an anchor',
      'certificate_expired',
      /"CN=Lower"/,
      async () => {
        const twin = (options) => authority({ name: 'Lower', keys: lower.keys, ...options });
        const deadEnd = await twin({ issuer: await authority() });
        const expired = await twin({ issuer: upper, notAfter: NOW - DAY });
        return {
          chain: [leaf, deadEnd, expired, await authority({ name: 'Lower' }), upper],
          anchors: [root],
        };
      },
    );

    refuses('two CAs that certify each other', UNTRUSTED, /not trusted/, async () => {
      const looped = await authority({ name: 'Upper', keys: upper.keys, issuer: lower });
      return { chain: [leaf, lower, looped], anchors: [root] };
    });

    it('gives up on a chain that is built to explode', async () => {
      // Three layers of three twins give 27 paths, and each ends at an anchor with the wrong key.
      let issuer = await authority({ name: 'Root' });
      const twins = [];
      for (const name of ['A', 'B', 'C']) {
        const keys = await generateKeys();
        for (let twin = 0; twin < 3; twin++) twins.push(await authority({ name, keys, issuer }));
        issuer = twins.at(-1);
      }
      const chain = [await issue(issuer), ...twins];
      const verify = sinon.spy(defaultCrypto.verify);
      const error = await validate({ chain, anchors: [root], crypto: { verify } }).catch((thrown) => thrown);
      expect(error.code).to.equal(UNTRUSTED);
      expect(error.message).to.contain('too many possible issuers');
      expect(verify.callCount).to.equal(64);
    });

    it('finds the path through ten certificates of one name in the worst order', async () => {
      const line = [await authority({ name: 'Same' })];
      while (line.length < 10) line.push(await authority({ name: 'Same', issuer: line.at(-1) }));
      const chain = [await issue(line.at(-1)), ...line.slice(1)];
      expect(await validate({ chain, anchors: [line[0]] })).to.have.length(11);
    });

    accepts('the anchor that a key identifier picks from many of one name', async () => {
      const anchors = [];
      for (let id = 100; id < 180; id++) {
        const extensions = [new x509.SubjectKeyIdentifierExtension(`0${id}`)];
        anchors.push(await authority({ name: 'Same', extensions }));
      }
      const extensions = [new x509.AuthorityKeyIdentifierExtension('0179')];
      return { chain: [await issue(anchors.at(-1), { extensions })], anchors };
    });
  });

  describe('signatures', () => {
    const ALGORITHMS = {
      'P-256 with SHA-256': ['p256', {}],
      'P-256 with SHA-512': ['p256', { hash: 'SHA-512' }],
      'P-384 with SHA-384': ['p384', { hash: 'SHA-384' }],
      Ed25519: ['ed25519', {}],
      'RSA PKCS#1 with SHA-256': ['rsa', {}],
      'RSA PKCS#1 with SHA-384': ['rsa', { hash: 'SHA-384' }],
      'RSA PKCS#1 with SHA-512': ['rsa', { hash: 'SHA-512' }],
      'RSA-PSS with SHA-256': ['rsa', { pssSalt: 32 }],
      'RSA-PSS with no salt': ['rsa', { pssSalt: 0 }],
      'RSA-PSS with the longest salt': ['rsa', { pssSalt: 222 }],
      'RSA-PSS with SHA-384': ['rsa', { hash: 'SHA-384', pssSalt: 48 }],
      'RSA-PSS with SHA-512': ['rsa', { hash: 'SHA-512', pssSalt: 64 }],
    };
    for (const [name, [keyType, options]] of Object.entries(ALGORITHMS)) {
      const build = async () => under(keyType === 'rsa' ? rsaRoot : await authority({ keyType }), options);
      accepts(name, build);
      refuses(`${name} over other bytes`, UNTRUSTED, /does not bear the signature/, async () => {
        const { chain, anchors } = await build();
        const der = chain[0].der.slice();
        der[Buffer.from(der).indexOf('localhost')] ^= 1;
        return { chain: [{ der, cert: x509.PemConverter.encode(der, 'CERTIFICATE') }], anchors };
      });
    }

    it('waits for a provider that verifies asynchronously', async () => {
      const crypto = portableCrypto();
      const { chain, anchors } = await under(rsaRoot);
      expect(await validate({ chain, anchors, crypto })).to.have.length(2);
      const impostor = await authority({ keyType: 'rsa', subject: rsaRoot.subject });
      const error = await validate({ chain, anchors: [impostor], crypto }).catch((thrown) => thrown);
      expect(error.code).to.equal(UNTRUSTED);
    });

    refuses('ECDSA with SHA-1', UNSUPPORTED, /SHA-1/, () => under(root, { hash: 'SHA-1' }));
    refuses('RSA with SHA-1', UNSUPPORTED, /SHA-1/, () => under(rsaRoot, { hash: 'SHA-1' }));
    refuses('RSA with MD5', UNSUPPORTED, /MD5/, async () => ({
      chain: [signedWith(await issue(rsaRoot), rsaRoot, '1.2.840.113549.1.1.4', 'md5')],
      anchors: [rsaRoot],
    }));
    refuses('RSA-PSS with SHA-1', UNSUPPORTED, /RSA-PSS/, () =>
      under(rsaRoot, { hash: 'SHA-1', pssSalt: 20 }),
    );
    refuses(
      'RSA-PSS with another salt than it states',
      UNTRUSTED,
      /does not bear the signature/,
      async () => {
        const [stated, used] = [await issue(rsaRoot, { pssSalt: 20 }), await issue(rsaRoot, { pssSalt: 32 })];
        const { signatureAlgorithm } = AsnConvert.parse(stated.der, pkix.Certificate);
        const certificate = AsnConvert.parse(used.der, pkix.Certificate);
        certificate.signatureAlgorithm = certificate.tbsCertificate.signature = signatureAlgorithm;
        delete certificate.tbsCertificateRaw;
        const tbs = new Uint8Array(AsnConvert.serialize(certificate.tbsCertificate));
        const key = { key: rsaRoot.key, padding: constants.RSA_PKCS1_PSS_PADDING, saltLength: 32 };
        certificate.signatureValue = new Uint8Array(sign('sha256', tbs, key)).buffer;
        const der = new Uint8Array(AsnConvert.serialize(certificate));
        return { chain: [{ der, cert: pem(der) }], anchors: [rsaRoot] };
      },
    );
    accepts('an anchor that signed itself with SHA-1', async () => under(await authority({ hash: 'SHA-1' })));

    refuses('inner and outer algorithms that differ', 'certificate_invalid', /two different/, async () => ({
      chain: [alter(await issue(root), root, (tbs) => (tbs.signature.algorithm = '1.2.840.10045.4.3.3'))],
      anchors: [root],
    }));

    it('verifies the bytes that were signed, even where DER would spell them otherwise', async () => {
      const { der, keys } = await issue(undefined, {
        keyType: 'ed25519',
        name: 'Self',
        ca: true,
        keyUsage: null,
      });
      const anchor = await authority({ name: 'Self', keys });
      const changed = Buffer.from(der);
      changed[changed.indexOf(Buffer.from('0101ff', 'hex')) + 2] = 0x01;
      const tbs = changed.subarray(4, -74);
      changed.set(
        new Uint8Array(await crypto.subtle.sign('Ed25519', keys.privateKey, tbs)),
        changed.length - 64,
      );
      expect(await validate({ chain: [{ der: changed }], anchors: [anchor] })).to.have.length(2);
    });
  });

  it('escapes what the peer wrote in its messages', async () => {
    const hostile = await issue(undefined, { name: 'evil\u001b[2J\u202e' });
    const error = await validate({ chain: [hostile], anchors: [root] }).catch((thrown) => thrown);
    expect(error.message).to.contain('evil').and.not.match(/\p{C}/u);
  });
});
