import { authority, issue, x509 } from '../../support/pki.js';
import { accepts, alter, DAY, fromHex, NOW, refuses } from './support.js';

const INVALID = 'certificate_invalid';
const EXPIRED = 'certificate_expired';
const { serverAuth, clientAuth, codeSigning } = x509.ExtendedKeyUsage;
const { keyEncipherment, keyAgreement, digitalSignature } = x509.KeyUsageFlags;
const ANY_PURPOSE = '2.5.29.37.0';

/** Builds a root, an intermediate and a leaf, each with its own options. */
const path =
  ({ root = {}, middle = {}, leaf = {}, ...query } = {}) =>
  async () => {
    const anchor = await authority({ name: 'Root', ...root });
    const intermediate = await authority({ name: 'Middle', issuer: anchor, ...middle });
    return { chain: [await issue(intermediate, leaf), intermediate], anchors: [anchor], ...query };
  };

const extension = (oid, critical, hex) => ({ extensions: [new x509.Extension(oid, critical, fromHex(hex))] });

describe('the rules of a path', () => {
  describe('dates', () => {
    accepts('the first second', path({ leaf: { notBefore: NOW } }));
    accepts('the last second', path({ leaf: { notAfter: NOW }, now: NOW + 999 }), 'OpenSSL excludes it');
    for (const who of ['leaf', 'middle', 'root']) {
      refuses(
        `an expired ${who}`,
        EXPIRED,
        /expired at 2029-12-31T23:59:59/,
        path({ [who]: { notAfter: NOW - 1000 } }),
      );
      refuses(
        `a future ${who}`,
        EXPIRED,
        /not valid before.*clocks/,
        path({ [who]: { notBefore: NOW + 1000 } }),
      );
    }
    refuses('an expired leaf that is its own anchor', EXPIRED, /expired/, async () => {
      const self = await issue(undefined, { notAfter: NOW - DAY });
      return { chain: [self], anchors: [self] };
    });
  });

  describe('basic constraints', () => {
    const asVersion1 = (certificate, issuer) =>
      alter(certificate, issuer, (tbs) => Object.assign(tbs, { version: 0, extensions: undefined }));

    accepts('a leaf that is a CA', path({ leaf: { ca: true } }));
    refuses('an intermediate that is no CA', INVALID, /"CN=Middle".*no CA/, path({ middle: { ca: false } }));
    refuses('an intermediate without them', INVALID, /no CA/, path({ middle: { ca: null } }));
    refuses('an anchor that is no CA', INVALID, /"CN=Root".*no CA/, path({ root: { ca: false } }));
    accepts('an anchor with keyCertSign alone', path({ root: { ca: null } }));
    refuses(
      'an anchor with neither',
      INVALID,
      /no CA/,
      path({ root: { ca: null, keyUsage: null, padding: 1 } }),
    );
    accepts('an anchor of version 1', async () => {
      const root = await authority();
      return { chain: [await issue(root)], anchors: [asVersion1(root, root)] };
    });
    refuses('an intermediate of version 1', INVALID, /no CA/, async () => {
      const { chain, anchors } = await path()();
      return { chain: [chain[0], asVersion1(chain[1], anchors[0])], anchors };
    });
  });

  describe('path length', () => {
    accepts('a path at its limits', path({ root: { pathLength: 1 }, middle: { pathLength: 0 } }));
    accepts('a very large limit', path({ root: { pathLength: 2 ** 30 } }));
    refuses(
      "a path over the anchor's limit",
      INVALID,
      /allows 0 CAs below it, but has 1/,
      path({ root: { pathLength: 0 } }),
    );
    refuses("a path over an intermediate's limit", INVALID, /"CN=Middle" allows 0/, async () => {
      const { chain, anchors } = await path({ middle: { pathLength: 0 } })();
      const lowest = await authority({ issuer: chain[1] });
      return { chain: [await issue(lowest), lowest, chain[1]], anchors };
    });
    accepts(
      'a self-issued certificate beyond the limit',
      path({ root: { pathLength: 0 }, middle: { name: 'Root' } }),
      'OpenSSL needs key identifiers to tell the two apart',
    );
    for (const [what, hex] of [
      ['negative', '30060101ff0201ff'],
      ['unreadable', '30060101ff040100'],
    ]) {
      refuses(
        `a limit that is ${what}`,
        INVALID,
        /malformed extension 2.5.29.19/,
        path({ middle: { ca: null, ...extension('2.5.29.19', true, hex) } }),
      );
    }
  });

  describe('key usage', () => {
    accepts(
      'certificates without it',
      path({ root: { keyUsage: null }, middle: { keyUsage: null }, leaf: { keyUsage: null } }),
    );
    for (const who of ['middle', 'root']) {
      refuses(
        `a ${who} without keyCertSign`,
        INVALID,
        /keyCertSign/,
        path({ [who]: { keyUsage: digitalSignature } }),
      );
    }
    refuses(
      'a client that may not sign',
      INVALID,
      /digitalSignature/,
      path({ leaf: { keyUsage: keyEncipherment }, purpose: 'client' }),
    );
    refuses(
      'a server that may not sign',
      INVALID,
      /digitalSignature/,
      path({ leaf: { keyUsage: keyAgreement } }),
      'OpenSSL has suites in which the server signs nothing',
    );
  });

  describe('extended key usage', () => {
    const only = (...extendedKeyUsage) => ({ extendedKeyUsage });
    accepts('a server for serving', path({ middle: only(serverAuth), leaf: only(codeSigning, serverAuth) }));
    accepts('a client for connecting', path({ leaf: only(clientAuth), purpose: 'client' }));
    refuses('a client as a server', INVALID, /serverAuth/, path({ leaf: only(clientAuth) }));
    refuses(
      'a server as a client',
      INVALID,
      /clientAuth/,
      path({ leaf: only(serverAuth), purpose: 'client' }),
    );
    refuses(
      'an intermediate for clients above a server',
      INVALID,
      /"CN=Middle" is not for a server/,
      path({ middle: only(clientAuth) }),
    );
    refuses('a leaf for any purpose', INVALID, /serverAuth/, path({ leaf: only(ANY_PURPOSE) }));
    accepts(
      'an intermediate for any purpose',
      path({ middle: only(ANY_PURPOSE) }),
      'RFC 5280 leaves the choice open',
    );
  });

  describe('other extensions', () => {
    const unknown = (critical) => extension('1.3.6.1.4.1.32473.2', critical, '0500');
    accepts('an unknown one that is not critical', path({ leaf: unknown(false) }));
    for (const who of ['leaf', 'middle', 'root']) {
      refuses(
        `an unknown critical one in the ${who}`,
        'certificate_unsupported',
        /32473\.2/,
        path({ [who]: unknown(true) }),
      );
    }
    accepts(
      'critical certificate policies',
      path({ leaf: { extensions: [new x509.CertificatePolicyExtension(['2.5.29.32.0'], true)] } }),
    );
    refuses(
      'a demand for an explicit policy',
      'certificate_unsupported',
      /2\.5\.29\.36/,
      path({ middle: extension('2.5.29.36', true, '3003800100') }),
      'OpenSSL ignores policies unless asked',
    );
    refuses(
      'one that appears twice',
      INVALID,
      /2\.5\.29\.19 twice/,
      path({ middle: { extensions: [new x509.BasicConstraintsExtension(true)] } }),
    );
    refuses(
      'malformed alternative names',
      INVALID,
      /malformed extension 2\.5\.29\.17/,
      path({ leaf: { names: [], ...extension('2.5.29.17', false, '0500') } }),
    );
  });
});
