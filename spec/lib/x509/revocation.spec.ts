import { expect } from 'chai';
import sinon from 'sinon';
import { defaultCrypto } from '../../../lib/platform/node.js';
import { crl, CRL_SIGNING, der, extension, issuingPoint, pointAt, TRUE } from '../../support/crl.js';
import { authority, issue, x509 } from '../../support/pki.js';
import { made } from '../../support/tools.js';
import { DAY, expectRefusal, NOW, pem, run, toolkit } from './support.js';

const REVOKED = 'certificate_revoked';
const UNKNOWN = 'revocation_unknown';
const POINT = 'http://crl.example/7';

describe('revocation', () => {
  let root, ca, leaf, other;
  before(async () => {
    root = await authority({ name: 'Root', keyUsage: CRL_SIGNING });
    ca = await authority({ name: 'Issuer', issuer: root, keyUsage: CRL_SIGNING });
    leaf = await issue(ca, { extensions: [new x509.CRLDistributionPointsExtension([POINT])] });
    other = await issue(ca);
  });

  const validate = (crls, chain = [leaf, ca], crypto = defaultCrypto) =>
    run(
      toolkit.validatePath({
        chain: chain.map((one) => toolkit.parse(one.der)),
        anchors: [toolkit.parse(root.der)],
        crls,
        purpose: 'client',
        now: NOW,
        crypto,
      }),
    );
  const verdict = (lists, chain?) =>
    validate(toolkit.readCrls(lists), chain).then(
      () => ({ code: 'accepted', message: '' }),
      (error) => error,
    );
  async function expectVerdict(lists, code, message = /^$/, chain?) {
    const result = await verdict(lists, chain);
    expect(result.code, result.message).to.equal(code);
    expect(result.message).to.match(message);
  }

  const reason = (code) => extension(21, der(0x0a, Buffer.of(code)));
  const UNKNOWN_CRITICAL = extension(99, der(0x05), true);
  /** The root's list is in order, and `build` gives the options of each list from the leaf's issuer. */
  const CASES = [
    ['an empty list', () => [{}], 'accepted'],
    ['a list of others', () => [{ revoked: [other] }], 'accepted'],
    ['a list with the leaf', () => [{ revoked: [other, leaf] }], REVOKED, /"CN=localhost" is revoked/],
    ['a hold', () => [{ revoked: [{ ...leaf, extensions: [reason(6)] }] }], REVOKED, /revoked/],
    [
      'an entry that is removeFromCRL',
      () => [{ revoked: [{ ...leaf, extensions: [reason(8)] }] }],
      'accepted',
    ],
    ['a hold that a later list has lifted', () => [{ revoked: [leaf] }, { thisUpdate: DAY }], 'accepted'],
    ['an old list behind a new one', () => [{ revoked: [leaf], thisUpdate: DAY }, {}], REVOKED, /revoked/],
    [
      'a forged later list',
      () => [{ revoked: [leaf] }, { thisUpdate: DAY, signer: other }],
      REVOKED,
      /revoked/,
    ],
    [
      'a later list that is not valid yet',
      () => [{ revoked: [leaf] }, { thisUpdate: NOW + DAY }],
      REVOKED,
      /revoked/,
    ],
    [
      'a later list with SHA-1',
      () => [{}, { thisUpdate: DAY, revoked: [leaf], hash: 'sha1' }],
      UNKNOWN,
      /SHA-1/,
    ],
    ['no list', () => [], UNKNOWN, /CRL of "CN=Issuer" is missing/],
    ['a stale list', () => [{ nextUpdate: NOW - 1000 }], UNKNOWN, /stale since 2029-12-31T23:59:59/],
    ['a stale list with the leaf', () => [{ nextUpdate: DAY, revoked: [leaf] }], REVOKED, /revoked/],
    ['a list in its last second', () => [{ nextUpdate: NOW }], 'accepted'],
    ['a list from the future', () => [{ thisUpdate: NOW + 1000 }], UNKNOWN, /not valid before.*clocks/],
    ['a list without nextUpdate', () => [{ nextUpdate: null }], 'accepted'],
    ['a list that the leaf has signed', () => [{ signer: leaf }], UNKNOWN, /does not bear the signature/],
    ["a list that the CA's own issuer has signed", () => [{ signer: root }], UNKNOWN, /does not bear/],
    ['a list signed with SHA-1', () => [{ hash: 'sha1' }], UNKNOWN, /signed with SHA-1/],
    ['an unknown extension', () => [{ extensions: [extension(99, der(0x05))] }], 'accepted'],
    ['an unknown critical one', () => [{ extensions: [UNKNOWN_CRITICAL] }], UNKNOWN, /unknown critical/],
    [
      "an unknown critical one in another's entry",
      () => [{ revoked: [{ ...other, extensions: [UNKNOWN_CRITICAL] }] }],
      UNKNOWN,
      /entry with an unknown critical/,
    ],
    [
      'a delta beside a complete list',
      () => [{}, { extensions: [extension(27, der(0x02, Buffer.of(1)), true)] }],
      UNKNOWN,
      /is a delta CRL, which is not supported/,
    ],
    ['an indirect list', () => [{ extensions: [issuingPoint(der(0x84, TRUE))] }], UNKNOWN, /indirect/],
    [
      'an entry of another issuer',
      () => [{ revoked: [{ ...other, extensions: [extension(29, der(0x30), true)] }] }],
      UNKNOWN,
      /indirect/,
    ],
    [
      'some reasons',
      () => [{ extensions: [issuingPoint(der(0x83, Buffer.of(6, 0x40)))] }],
      UNKNOWN,
      /some reasons/,
    ],
    ['attribute certificates', () => [{ extensions: [issuingPoint(der(0x85, TRUE))] }], UNKNOWN, /attribute/],
    ['a list for end entities', () => [{ extensions: [issuingPoint(der(0x81, TRUE))] }], 'accepted'],
    [
      'a list for CAs',
      () => [{ extensions: [issuingPoint(der(0x82, TRUE))] }],
      UNKNOWN,
      /other certificates/,
    ],
    ["the leaf's distribution point", () => [{ extensions: [issuingPoint(pointAt(POINT))] }], 'accepted'],
    [
      'another distribution point',
      () => [{ extensions: [issuingPoint(pointAt(`${POINT}0`))] }],
      UNKNOWN,
      /other cert/,
    ],
    [
      'a point that is named as the issuer',
      () => [
        {
          extensions: [
            issuingPoint(der(0xa0, der(0xa0, der(0xa4, new Uint8Array(ca.subject.toArrayBuffer()))))),
          ],
        },
      ],
      'accepted',
    ],
    [
      'a later list of another scope',
      () => [{ revoked: [leaf] }, { thisUpdate: DAY, extensions: [issuingPoint(pointAt(POINT))] }],
      REVOKED,
      /revoked/,
    ],
  ];
  for (const [what, build, code, message] of CASES) {
    it(`gives ${code} for ${what}`, () =>
      expectVerdict([crl(root), ...build().map((options) => crl(ca, options))], code, message));
  }

  describe('of the rest of the chain', () => {
    it('refuses a revoked intermediate, even where the list for the leaf is missing', () =>
      expectVerdict([crl(root, { revoked: [ca] })], REVOKED, /"CN=Issuer" is revoked/));

    it('refuses a revoked intermediate that is in ca beside its root, and trusts one that is there alone', async () => {
      const crls = toolkit.readCrls([crl(root, { revoked: [ca] }), crl(ca)]);
      const under = (...anchors) =>
        run(
          toolkit.validatePath({
            chain: [toolkit.parse(leaf.der)],
            anchors: toolkit.readAnchors(anchors),
            crls,
            purpose: 'client',
            now: NOW,
            crypto: defaultCrypto,
          }),
        );
      expect(await under(ca.cert, root.cert).catch(({ code }) => code)).to.equal(REVOKED);
      expect(await under(ca.cert)).to.have.length(2);
    });

    it("needs the root's list too", () => expectVerdict([crl(ca)], UNKNOWN, /CRL of "CN=Root" is missing/));

    it('takes no list for end entities as word on a CA', () =>
      expectVerdict(
        [crl(root, { extensions: [issuingPoint(der(0x81, TRUE))] }), crl(ca)],
        UNKNOWN,
        /other cert/,
      ));

    it("reads a serial number only in its own issuer's list", () =>
      expectVerdict([crl(root, { revoked: [leaf] }), crl(ca, { revoked: [ca] })], 'accepted'));

    it('takes no list from a CA that may not sign one', async () => {
      const plain = await authority({ issuer: root });
      await expectVerdict([crl(root), crl(plain)], UNKNOWN, /cRLSign/, [await issue(plain), plain]);
    });
  });

  it('matches a point with a relative name to one with the full name', async () => {
    const attribute = der(0x30, der(0x06, Buffer.of(0x55, 4, 3)), der(0x0c, Buffer.from('List 1')));
    const issuerParts = new Uint8Array(ca.subject.toArrayBuffer()).subarray(2);
    const full = der(0xa0, der(0xa0, der(0xa4, der(0x30, issuerParts, der(0x31, attribute)))));
    const points = new x509.Extension('2.5.29.31', false, der(0x30, der(0x30, full)));
    const lists = [crl(root), crl(ca, { extensions: [issuingPoint(der(0xa0, der(0xa1, attribute)))] })];
    await expectVerdict(lists, 'accepted', /^$/, [await issue(ca, { extensions: [points] }), ca]);
    await expectVerdict(lists, UNKNOWN, /other certificates/);
  });

  it('compares serial numbers by value, and with their sign', async () => {
    const chain = [await issue(ca, { serialNumber: '00ff' }), ca];
    const listing = (serial) => [crl(root), crl(ca, { revoked: [{ serial }] })];
    await expectVerdict(listing('ff'), 'accepted', /^$/, chain);
    await expectVerdict(listing('00ff'), REVOKED, /revoked/, chain);
    await expectVerdict(listing('0000ff'), REVOKED, /revoked/, chain);
  });

  describe('with a key that a CA keeps for its CRLs', () => {
    const signerFrom = (issuer, options = {}) =>
      issue(issuer, { subject: ca.subject, names: [], keyUsage: x509.KeyUsageFlags.cRLSign, ...options });

    it('takes the list, and obeys it', async () => {
      const signer = await signerFrom(root);
      await expectVerdict([crl(root), crl(ca, { signer }), signer.cert], 'accepted');
      await expectVerdict([crl(root), crl(ca, { signer, revoked: [leaf] }), signer.cert], REVOKED, /revoked/);
    });

    const BAD_SIGNERS = {
      'is self-signed': () => signerFrom(undefined),
      'comes from another root of the same name': async () => signerFrom(await authority({ name: 'Root' })),
      'has expired': () => signerFrom(root, { notAfter: DAY }),
      'lacks cRLSign': () => signerFrom(root, { keyUsage: x509.KeyUsageFlags.digitalSignature }),
      'has another name': () => signerFrom(root, { subject: 'CN=Other' }),
    };
    for (const [what, make] of Object.entries(BAD_SIGNERS)) {
      it(`refuses one that ${what}`, async () => {
        const signer = await make();
        await expectVerdict([crl(root), crl(ca, { signer }), signer.cert], UNKNOWN, /does not bear/);
      });
    }

    it('refuses one that is revoked', async () => {
      const signer = await signerFrom(root);
      await expectVerdict(
        [crl(root, { revoked: [signer] }), crl(ca, { signer }), signer.cert],
        UNKNOWN,
        /does not bear/,
      );
    });

    it("does not let a CA sign its issuer's list", async () => {
      const signer = await signerFrom(ca, { subject: root.subject });
      const lists = [
        crl(root, { revoked: [ca] }),
        crl(root, { signer, thisUpdate: DAY }),
        crl(ca),
        signer.cert,
      ];
      await expectVerdict(lists, REVOKED, /"CN=Issuer" is revoked/);
    });
  });

  it('looks a peer up in a list of 100,000, whose signature it checks once', async () => {
    const revoked = Array.from({ length: 100_000 }, (_, index) => ({
      serial: (0x20000000 + index).toString(16),
    }));
    const crls = toolkit.readCrls([crl(root), crl(ca, { revoked: [...revoked, other] })]);
    const crypto = { ...defaultCrypto, verify: sinon.spy(defaultCrypto.verify) };
    for (let count = 0; count < 3; count++) await validate(crls, [leaf, ca], crypto);
    expect(await validate(crls, [other, ca], crypto).catch(({ code }) => code)).to.equal(REVOKED);
    expect(crypto.verify.args.filter(([, , data]) => data.length > 10_000)).to.have.length(1);
  });

  describe('files', () => {
    it('reads PEM, joined DER and PKCS#7', async function () {
      const lists = [crl(root), crl(ca, { revoked: [leaf] })];
      const [bundle] = made(
        this,
        'openssl crl2pkcs7 -inform DER -in list -out bundle',
        { list: lists[1] },
        'bundle',
      );
      for (const input of [
        lists.map((one) => pem(one, 'X509 CRL')).join(''),
        Buffer.concat(lists),
        [lists[0], bundle],
      ]) {
        await expectVerdict(input, REVOKED, /revoked/);
      }
    });

    it('refuses a damaged list beside a good one, and a file without a list', () => {
      const damaged = pem(crl(ca, { revoked: [leaf] }).subarray(0, -1), 'X509 CRL');
      expectRefusal(
        () => toolkit.readCrls([crl(root), damaged]),
        /"crl\[1\]" holds a damaged revocation list/,
      );
      expectRefusal(
        () => toolkit.readCrls(root.cert),
        /"crl" holds a certificate in place of a usable revocation list/,
      );
    });

    it('refuses a list whose BEGIN line is broken, and opens no PKCS#12 archive', () => {
      const lists = [crl(root), crl(ca)].map((one) => pem(one, 'X509 CRL'));
      expectRefusal(() => toolkit.readCrls(lists[0] + lists[1].slice(1)), /outside its PEM blocks/);
      const archive = der(0x30, der(0x02, Buffer.of(3)), der(0x30));
      expectRefusal(() => toolkit.readCrls(archive), /holds a PKCS#12 archive in place of/);
    });

    it('warns of a list that it cannot use', () => {
      const omissions = [];
      toolkit.readCrls(crl(ca, { extensions: [UNKNOWN_CRITICAL] }), (omission) => omissions.push(omission));
      expect(omissions.map(({ advice }) => advice).join()).to.match(/unknown critical.*is refused/);
    });
  });
});
