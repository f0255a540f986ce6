import { expect } from 'chai';
import { createPrivateKey, X509Certificate } from 'node:crypto';
import { DtlsError } from '../../../lib/base/errors.js';
import { defaultCrypto } from '../../../lib/platform/node.js';
import { authority, issue, x509 } from '../../support/pki.js';
import {
  alter,
  DAY,
  fromHex,
  needOpenssl,
  NOW,
  openssl,
  refuses,
  run,
  signedWith,
  tlv,
  toHex,
  toolkit,
} from './support.js';

const ORIGIN = 'https://gateway.example:5684';
const OID = '1.3.6.1.4.1.11129.2.1.6';

const ascii = (text) => toHex(Buffer.from(text));
const make = (request = {}) =>
  toolkit.issueOriginBound(
    { origin: ORIGIN, keyType: 'p256', now: NOW, lifetime: 90 * DAY, ...request },
    defaultCrypto,
  );
const readOrigin = (der) => run(toolkit.readOrigin(toolkit.parse(der), defaultCrypto));

describe('issueOriginBound', () => {
  for (const [keyType, algorithm] of [
    ['p256', '300a06082a8648ce3d040302'],
    ['rsa', '300d06092a864886f70d01010b0500'],
  ]) {
    it(`signs exactly the fields of the draft with a ${keyType} key`, async () => {
      const { cert, key, ...rest } = await make({ keyType });
      expect(rest).to.eql({ origin: ORIGIN, keyType, notAfter: NOW + 90 * DAY });
      const reference = new X509Certificate(cert);
      expect(reference.verify(reference.publicKey)).to.be.true;
      expect(reference.checkPrivateKey(createPrivateKey({ key, type: 'pkcs8', format: 'der' }))).to.be.true;

      const name = `301c311a301806035504031311${ascii('anonymous.invalid')}`;
      const extension = `302f060a2b06010401d6790201060101ff041e161c${ascii(ORIGIN)}`;
      const signed = tlv(
        '30',
        'a003020102',
        `0210${reference.serialNumber.toLowerCase()}`,
        algorithm,
        name,
        `301e170d${ascii('300101000000Z')}170d${ascii('300401000000Z')}`,
        name,
        toHex(reference.publicKey.export({ type: 'spki', format: 'der' })),
        `a3333031${extension}`,
      );
      expect(toHex(cert)).to.match(new RegExp(`^3082.{4}${signed}${algorithm}03`));
      expect(await readOrigin(cert)).to.equal(ORIGIN);
    });

    it(`makes a ${keyType} certificate that OpenSSL parses`, async function () {
      needOpenssl(this);
      const { cert } = await make({ keyType });
      const text = openssl('x509 -inform DER -in cert -noout -text', { cert });
      expect(text.ok, text.stderr).to.be.true;
      expect(String(text.stdout))
        .to.match(/Version: 3.*Issuer: CN ?= ?anonymous\.invalid\n.*Subject: CN ?= ?anonymous\.invalid\n/s)
        .and.contain(`${OID}: critical`)
        .and.contain(ORIGIN);

      const tree = String(openssl('asn1parse -inform DER -in cert', { cert }).stdout);
      expect(tree.match(/PRINTABLESTRING +:anonymous\.invalid/g)).to.have.length(2);
      const [, offset] = /11129\.2\.1\.6\n.*BOOLEAN +:255\n *(\d+):.*OCTET STRING/.exec(tree);
      const value = openssl(`asn1parse -inform DER -in cert -strparse ${offset}`, { cert });
      expect(String(value.stdout).trim()).to.match(/IA5STRING +:https:\/\/gateway\.example:5684$/);
    });
  }

  it('uses no key and no serial number twice', async () => {
    const [first, second] = [await make(), await make()].map(({ cert }) => toolkit.parse(cert));
    expect(first.publicKey.spki).not.to.eql(second.publicKey.spki);
    expect(first.serialNumber).not.to.equal(second.serialNumber);
  });

  for (const [when, now] of [
    ['at frame 0', 0],
    ['today', NOW],
    ['past 2050', Date.UTC(2060, 0)],
  ]) {
    it(`gives the certificate's own notAfter, in whole seconds, ${when}`, async () => {
      for (const fraction of [0, 999]) {
        const { cert, notAfter } = await make({ now: now + fraction });
        expect(notAfter).to.equal(now + 90 * DAY);
        expect(toolkit.parse(cert)).to.include({ notBefore: now, notAfter });
      }
    });
  }

  it('holds an origin that needs a long length', async () => {
    const origin = `https://${'gateway.'.repeat(31)}test`;
    expect(await readOrigin((await make({ origin })).cert)).to.equal(origin);
  });
});

const VALUE = tlv('16', ascii(ORIGIN));
const extension = (hex = VALUE, critical = true, oid = OID) =>
  new x509.Extension(oid, critical, fromHex(hex));
const bound = (options = {}, issuer?) =>
  issue(issuer, {
    name: 'anonymous.invalid',
    names: [],
    ca: null,
    keyUsage: null,
    extensions: [extension()],
    ...options,
  });

describe('readOrigin', () => {
  const having =
    (...extensions) =>
    () =>
      bound({ extensions });
  const altered = (change) => async () => {
    const self = await bound();
    return alter(self, self, change);
  };

  for (const [what, build] of Object.entries({
    'a P-384 key': () => bound({ keyType: 'p384' }),
    'an Ed25519 key': () => bound({ keyType: 'ed25519' }),
    'an RSA-PSS signature': () => bound({ keyType: 'rsa', pssSalt: 32 }),
    'dates in the past': () => bound({ notAfter: 1000 }),
    'dates in the future': () => bound({ notBefore: Date.UTC(2098, 0) }),
    'an issuer that is not the subject': altered((tbs) => (tbs.issuer[0][0].value.utf8String = 'Other')),
    'the usual extensions': () => bound({ ca: false, keyUsage: x509.KeyUsageFlags.digitalSignature }),
    'an unknown extension that is not critical': having(extension(), extension('0500', false, '1.2.3')),
  })) {
    it(`accepts ${what}`, async () => expect(await readOrigin((await build()).der)).to.equal(ORIGIN));
  }

  function itRefuses(what, code, message, build) {
    it(`refuses ${what}`, async () => {
      const error = await readOrigin((await build()).der).catch((thrown) => thrown);
      expect(error).to.be.instanceOf(DtlsError);
      expect(error.code, error.message).to.equal(code);
      expect(error.message).to.match(message);
    });
  }

  for (const [what, message, build] of [
    [
      'the signature of a CA of the same name',
      /own key/,
      async () => bound({}, await authority({ name: 'anonymous.invalid' })),
    ],
    [
      'an origin that was changed after signing',
      /own key/,
      async () => ({ der: fromHex(toHex((await bound()).der).replace(ascii(':5684'), ascii(':5685'))) }),
    ],
    [
      'two signature algorithms',
      /two different/,
      altered((tbs) => (tbs.signature.algorithm = '1.2.840.10045.4.3.3')),
    ],
    ['version 1', /version 3/, altered((tbs) => (tbs.version = 0))],
    ['version 2', /version 3/, altered((tbs) => (tbs.version = 1))],
    ['no extension', /lacks the origin-bound/, () => issue(undefined)],
    ['an extension that is not critical', /not critical/, having(extension(VALUE, false))],
    ['the extension twice', /twice/, having(extension(), extension())],
    ['a UTF8String', /IA5String/, having(extension(tlv('0c', ascii(ORIGIN))))],
    ['bare text', /IA5String/, having(extension(ascii(ORIGIN)))],
    ['an empty extension', /IA5String/, having(extension(''))],
    ['text beyond ASCII', /IA5String/, having(extension(tlv('16', ascii('https://bücher.example'))))],
    ['bytes after the origin', /IA5String/, having(extension(`${VALUE}00`))],
    ['an origin that is cut short', /IA5String/, having(extension(VALUE.slice(0, -2)))],
    ['a length that is not DER', /IA5String/, having(extension(`1681${VALUE.slice(2)}`))],
    [
      'a key that may not sign',
      /digitalSignature/,
      () => bound({ keyUsage: x509.KeyUsageFlags.keyAgreement }),
    ],
    [
      'a key that is only for servers',
      /not for a client/,
      () => bound({ extendedKeyUsage: ['1.3.6.1.5.5.7.3.1'] }),
    ],
  ]) {
    itRefuses(what, 'certificate_invalid', message, build);
  }

  const unknown = extension('0500', true, '1.2.3');
  itRefuses(
    'an unknown critical extension before it',
    'certificate_unsupported',
    /1\.2\.3/,
    having(unknown, extension()),
  );
  itRefuses(
    'an unknown critical extension after it',
    'certificate_unsupported',
    /1\.2\.3/,
    having(extension(), unknown),
  );
  itRefuses(
    "the OID of the draft's prose",
    'certificate_unsupported',
    /111129/,
    having(extension(VALUE, true, '1.3.6.1.4.111129.2.1.6')),
  );
  itRefuses('SHA-1', 'certificate_unsupported', /SHA-1/, async () => {
    const self = await bound();
    return signedWith(self, self, '1.2.840.10045.4.1', 'sha1');
  });
});

describe('validatePath with the origin-bound extension', () => {
  refuses('it as its own anchor', 'certificate_unsupported', /is origin-bound/, async () => {
    const self = await bound();
    return { chain: [self], anchors: [self], purpose: 'client' };
  });

  refuses('it under a trusted CA', 'certificate_unsupported', /is origin-bound/, async () => {
    const root = await authority();
    return { chain: [await bound({}, root)], anchors: [root], purpose: 'client' };
  });
});
