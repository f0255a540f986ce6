import { expect } from 'chai';
import { createHash, createPublicKey } from 'node:crypto';
import { map } from 'rxjs';
import { DtlsError, dtlsClient, dtlsServer, fromHex, parsePskList } from '../../index.js';
import { own } from '../support/keys.js';
import { authority, generateKeys, issue, x509 } from '../support/pki.js';
import { warningsOf } from '../support/warnings.js';
import { PSK, World } from '../support/world.js';

const pem = (der, label) => `${x509.PemConverter.encode(der, label).trim()}\n`;
const messagesOf = (make, options) => warningsOf(make, options).map(({ message }) => message);

function expectOne(messages, pattern) {
  expect(messages, messages.join('\n')).to.have.length(1);
  expect(messages[0]).to.match(pattern);
}

/** The last byte of that curve's identifier. */
const SECP256K1 = 10;

describe('lists and files among the options', () => {
  let root, other, weak, leaf, crl;
  before(async () => {
    root = await authority({ name: 'Root' });
    other = await authority({ name: 'Other' });
    weak = await authority({ name: 'Weak', keys: await generateKeys('rsa', { modulusLength: 1024 }) });
    leaf = await issue(root);
    const list = await x509.X509CrlGenerator.create({
      issuer: root.subject,
      thisUpdate: new Date(0),
      nextUpdate: new Date(1000),
      entries: [{ serialNumber: '01', revocationDate: new Date(0) }],
      signingKey: root.keys.privateKey,
      signingAlgorithm: { name: 'ECDSA', hash: 'SHA-256' },
    });
    crl = new Uint8Array(list.rawData);
  });

  describe('ca', () => {
    const join = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part)));
    const REVOKED = /a revocation list.*left out.*revoked certificate still passes/;
    /** An empty list of the purposes that it is trusted for. */
    const FOR_NOTHING = Buffer.from('30023000', 'hex');
    const UNUSABLE = [
      [
        'a root with an RSA key of 1024 bits',
        () => weak.cert + root.cert,
        /"ca" .*1024 bits.*"CN=Weak".*block 1.*left out/,
      ],
      ['the same in a list', () => [root.cert, weak.der], /"ca\[1\]" .*1024 bits.*"CN=Weak"/],
      ['a CRL', () => root.cert + pem(crl, 'X509 CRL'), REVOKED],
      ['a CRL in a list', () => [pem(crl, 'X509 CRL'), root.cert], REVOKED],
      ['a CRL in DER', () => [root.der, crl], REVOKED],
      ['a CRL joined to DER', () => join(root.der, crl), REVOKED],
      ['a private key', () => [root.cert, root.key], /"ca\[1\]" holds a private key/],
      [
        'trust settings',
        () => root.cert + pem(join(other.der, FOR_NOTHING), 'TRUSTED CERTIFICATE'),
        /block 2.*trust settings/,
      ],
      ['a damaged PKCS#7 bundle', () => root.cert + pem(other.der, 'PKCS7'), /PKCS#7.*block 2/],
      ['an unknown label', () => root.cert + pem(other.der, 'NOVELTY'), /something unknown.*block 2/],
      ['a lost line', () => root.cert + other.cert.replace(/\n.{64}/, ''), /damaged certificate.*block 2/],
      ['a lost END line', () => other.cert.slice(0, -20) + root.cert, /no matching END line.*block 1/],
      ['a lost BEGIN line', () => root.cert + other.cert.slice(1), /outside its PEM blocks/],
      ['bare base64', () => other.cert.replace(/-.*-\n/g, '') + root.cert, /outside its PEM blocks/],
      ['DER joined to PEM', () => join(root.cert, other.der), /outside its PEM blocks/],
      ['a BEGIN line that is commented out', () => `${root.cert}#${other.cert}`, /commented out.*block 2/],
      [
        'a block that is commented out',
        () => other.cert.replace(/^-|^\w/gm, '# $&') + root.cert,
        /commented/,
      ],
    ];
    for (const [what, ca, message] of UNUSABLE) {
      it(`names ${what}, and trusts only the good root beside it`, async () => {
        const { server, client } = new World().connect(
          { ...own(leaf), ca: ca() },
          { ...own(leaf), ca: ca() },
        );
        expect(server.session.peer.identity.verifiedBy).to.deep.equal(['ca']);
        for (const { diagnostics } of [server, client]) {
          expect(diagnostics[0]).to.include({ type: 'warning', code: 'entry_unused' });
          expectOne(
            diagnostics.map(({ message }) => message),
            message,
          );
        }
        const refused = new World().connect(own(await issue(other)), { ca: ca() });
        expect(refused.client.error.code).to.equal('certificate_untrusted');
      });
    }

    it('says nothing of notes, or of a root that is there twice', () => {
      const ca = `# Root\n====\n${root.cert}\nSHA-256: ${root.pin}\n${root.cert}# Zoë\n`;
      expect(warningsOf(dtlsClient, { ca })).to.be.empty;
    });

    it('reads a file to which another was appended in another encoding', () => {
      const ca = join(root.cert, Buffer.from(`\uFEFF${other.cert}`, 'utf16le'));
      expect(new World().connect(own(leaf), { ca }).client.sessions).to.have.length(1);
    });

    it('throws if no root is left, and for an entry that is no file of certificates at all', () => {
      expect(() => dtlsClient({ ca: crl })).to.throw(DtlsError, /"ca" holds a revocation list/);
      expect(() => dtlsClient({ ca: root.cert.slice(0, -20) })).to.throw(DtlsError, /END line/);
      expect(() => dtlsClient({ ca: [root.cert, 'ca.pem'] })).to.throw(DtlsError, /"ca\[1\]" .*file path/);
    });

    it('does not ask for a root that it holds and cannot use', async () => {
      const { client } = new World().connect(own(await issue(weak)), { ca: root.cert + weak.cert });
      expect(client.error.code).to.equal('certificate_untrusted');
      expect(client.error.message).to.match(/"CN=Weak", which is in "ca" but cannot be used.*1024 bits/);
    });

    it('names an intermediate of the peer that it cannot use', async () => {
      // Our own `cert` refuses such an intermediate, so the peer sends a stand-in, whose curve is then altered.
      const middle = await authority({ name: 'Middle', issuer: root, keyType: 'p384' });
      const { chain, key } = await issue(middle);
      const secp384r1 = Buffer.from('2b81040022', 'hex');
      const world = new World();
      const server = world.server({ cert: chain, key }, world.link.server.pipe(alterSent(secp384r1)));
      const client = world.client({ ca: root.cert });
      world.advance(100);
      expect(server.sessions).to.be.empty;
      expect(client.error.message).to.match(/"CN=Middle", which the peer sent but cannot be used.*secp256k1/);
    });

    describe('and certificate policies', () => {
      const POLICIES = ['2.5.29.32', '300c300a06082b0601040181fd59'];
      const CONSTRAINTS = {
        policyMappings: ['2.5.29.33', '300c300a06032a030406032a0305'],
        policyConstraints: ['2.5.29.36', '3003800100'],
        inhibitAnyPolicy: ['2.5.29.54', '020100'],
      };
      async function errorUnder([id, value], critical) {
        const extensions = [new x509.Extension(id, critical, fromHex(value))];
        const { chain, key } = await issue(await authority({ issuer: root, extensions }));
        return new World().connect({ cert: chain, key }, { ca: root.cert }).client.error;
      }

      it('names at once a root that no path can end in', async () => {
        const [id, value] = CONSTRAINTS.policyConstraints;
        const strict = await authority({
          name: 'Strict',
          extensions: [new x509.Extension(id, true, fromHex(value))],
        });
        expectOne(messagesOf(dtlsClient, { ca: [root.cert, strict.cert] }), /"CN=Strict".*policyConstraints/);
      });

      it('takes any policy', async () => expect(await errorUnder(POLICIES, true)).to.be.undefined);

      for (const [name, extension] of Object.entries(CONSTRAINTS)) {
        it(`refuses ${name} by name if it is critical, and else ignores it`, async () => {
          const { code, message } = await errorUnder(extension, true);
          expect([code, message.includes(name)]).to.deep.equal(['certificate_unsupported', true]);
          expect(await errorUnder(extension, false)).to.be.undefined;
        });
      }
    });
  });

  describe('cert', () => {
    it('names what it does not send', async () => {
      const { cert, key } = await issue(weak);
      expectOne(messagesOf(dtlsServer, { cert: cert + weak.cert, key }), /"cert" .*1024 bits.*"CN=Weak"/);
      expectOne(messagesOf(dtlsServer, { cert: cert + pem(crl, 'X509 CRL'), key }), /revocation list/);
      expectOne(messagesOf(dtlsServer, { cert: cert + root.cert.slice(1), key }), /outside its PEM blocks/);
    });

    it('names a second certificate of our own, whether or not it has the same key', async () => {
      for (const keys of [leaf.keys, undefined]) {
        const renewed = await issue(root, { name: 'renewed', keys });
        const cert = leaf.cert + renewed.cert + root.cert;
        expectOne(messagesOf(dtlsServer, { cert, key: leaf.key }), /"CN=renewed".*Only "CN=localhost"/);
      }
    });

    it('says nothing of a key, parameters and a chain in one file', () => {
      const cert = pem(fromHex('06082a8648ce3d030107'), 'EC PARAMETERS') + leaf.key + root.cert + leaf.cert;
      expect(warningsOf(dtlsServer, { cert })).to.be.empty;
    });

    it('names one that ciphers leaves unused', async () => {
      const certificates = [own(leaf), own(await issue(root, { keyType: 'rsa' }))];
      const ciphers = ['TLS_ECDHE_ECDSA_WITH_AES_128_GCM_SHA256'];
      expectOne(messagesOf(dtlsServer, { certificates, ciphers }), /no suite for our rsa key/);
    });

    it('names the entry of certificates that is wrong', () => {
      const certificates = [own(leaf), { cert: leaf.cert, key: root.key }];
      expect(() => dtlsServer({ certificates })).to.throw(
        /"certificates\[1\].key" holds a key that does not/,
      );
    });
  });

  describe('outOfBand.keys', () => {
    const trusts = (keys, { key }) =>
      new World().connect({ outOfBand: true, key }, { outOfBand: { keys } }).client.sessions.length === 1;

    it("takes the server's key from a chain in any order, and never an authority's", async () => {
      const below = await issue(await authority({ issuer: root }));
      for (const [keys, server] of [
        [root.cert + leaf.cert, leaf],
        [root.cert + below.cert, below],
        [weak.cert + leaf.cert, leaf],
      ]) {
        expect([trusts(keys, server), trusts(keys, root)]).to.deep.equal([true, false]);
      }
      expect(warningsOf(dtlsClient, { outOfBand: { keys: root.cert + leaf.cert } })).to.be.empty;
    });

    it("does not fall back to an authority's key if the server's cannot be used", async () => {
      const short = await issue(root, { keys: weak.keys });
      for (const [cert, message] of [
        [short.cert, /1024 bits/],
        [leaf.cert.replace(/\n.{64}/, ''), /damaged/],
      ]) {
        expect(() => dtlsClient({ outOfBand: { keys: root.cert + cert } })).to.throw(DtlsError, message);
      }
    });

    it("names a second server's certificate in one file, and whatever else is left out", async () => {
      const next = await issue(root, { name: 'next' });
      const keys = leaf.cert + next.cert;
      expect([trusts(keys, leaf), trusts(keys, next)]).to.deep.equal([true, false]);
      expectOne(messagesOf(dtlsClient, { outOfBand: { keys } }), /"CN=next".*left out/);
      const bare = createPublicKey(leaf.key).export({ type: 'spki', format: 'pem' });
      expectOne(messagesOf(dtlsClient, { outOfBand: { keys: bare + pem(crl, 'X509 CRL') } }), /revocation/);
    });
  });

  it('leaves out a fingerprint with a weak hash, and names it', () => {
    const fingerprint = ['sha1', 'sha256'].map(
      (hash) => `${hash.replace('sha', 'sha-')} ${createHash(hash).update(leaf.der).digest('hex')}`,
    );
    const { client } = new World().connect(own(leaf), { fingerprint });
    expect(client.session.peer.identity.verifiedBy).to.deep.equal(['fingerprint']);
    expectOne(
      client.diagnostics.map(({ message }) => message),
      /sha-1 as entry 1.*left out/,
    );
    expect(() => dtlsClient({ fingerprint: fingerprint[0] })).to.throw(DtlsError, '"fingerprint"');
  });

  describe('psk', () => {
    const named = (identity, key = PSK.key) => ({ identity, key });

    it('is copied from an array, and read from a Map at each handshake', () => {
      const entries = parsePskList(`sensor-7:${Buffer.from(PSK.key).toString('hex')}`);
      const keys = new Map(entries.map(({ identity, key }) => [identity, key]));
      const outlivesRemoval = (psk, remove) => {
        const world = new World();
        world.server({ psk });
        remove();
        const client = world.client();
        world.advance(100);
        return world.echoes(client);
      };
      expect(outlivesRemoval(entries, () => entries.pop())).to.be.true;
      expect(outlivesRemoval(keys, () => keys.clear())).to.be.false;
    });

    it('warns once of all the keys of a server that are short enough to guess', () => {
      const list = [PSK, named('Total', Uint8Array.of(0x12)), named('door', new Uint8Array(15))];
      for (const psk of [list, new Map(list.map(({ identity, key }) => [identity, key]))]) {
        expect(warningsOf(dtlsServer, { psk })[0].code).to.equal('short_psk');
        expectOne(messagesOf(dtlsServer, { psk }), /2 keys of fewer than 16 bytes.*"Total"/);
      }
    });

    it('does not quote an identity that may be a key in the wrong place', () => {
      const psk = named('c0ffee00'.repeat(4), new Uint8Array(8));
      expectOne(messagesOf(dtlsServer, { psk }), /^(?!.*c0ffee).*entry 1/);
    });

    for (const [what, psk, message] of [
      ['a repeated identity', [named('a'), named('b'), named(Uint8Array.of(0x62))], /identity twice: "b"/],
      ['an empty key', [named('a'), named('b', new Uint8Array())], /"psk\[1\].key"/],
      ['an empty key in a Map', new Map([['b', new Uint8Array()]]), /"psk" has no usable key for "b"/],
      ['a hole', Object.assign([named('a')], { 2: named('b') }), /"psk\[1\]" must be an object/],
      ['text that has no UTF-8', [named('\udcff')], /"psk\[0\].identity" .*lone surrogate/],
      ['a store that is no Map', { get: () => PSK.key }, /"psk" .*pass a function/],
    ]) {
      it(`names ${what}`, () => expect(() => dtlsServer({ psk })).to.throw(DtlsError, message));
    }

    it('warns if ciphers leaves it unused', () => {
      const options = { psk: PSK, ca: root.cert, ciphers: ['TLS_AES_256_GCM_SHA384'] };
      expectOne(messagesOf(dtlsClient, options), /"psk" is never used/);
      expectOne(messagesOf(dtlsServer, { ...options, ...own(leaf) }), /"psk" is never used/);
    });
  });

  describe('algorithms', () => {
    const USABLE = 'TLS_PSK_WITH_AES_128_GCM_SHA256';

    for (const [suite, options, reason] of [
      ['TLS_ECDHE_RSA_WITH_AES_128_GCM_SHA256', {}, 'certificate'],
      ['TLS_AES_256_GCM_SHA384', {}, 'SHA256'],
      ['TLS_AES_128_GCM_SHA256', { protocol: '1.2' }, 'rule out 1.3'],
    ]) {
      it(`names ${suite} where it is left out`, () => {
        for (const make of [dtlsClient, dtlsServer]) {
          const messages = messagesOf(make, { psk: PSK, ciphers: [suite, USABLE], ...options });
          expectOne(messages, new RegExp(`"ciphers" has ${suite}, .*left out.*${reason}`));
        }
      });
    }

    it('names a post-quantum group that only 1.3 could use', () => {
      const options = { psk: PSK, groups: ['x25519mlkem768', 'x25519'], ciphers: [USABLE] };
      expectOne(messagesOf(dtlsClient, options), /"groups" has x25519mlkem768, .*left out/);
    });

    it('says nothing of the defaults', () => {
      expect(warningsOf(dtlsClient, { psk: PSK, protocol: '1.2' })).to.be.empty;
    });
  });

  describe('a hole or a wrong entry', () => {
    const holed = (entry) => Object.assign([entry], { 2: entry });
    const PIN = '00'.repeat(32);
    for (const [name, options] of Object.entries({
      '"ciphers"': () => ({ ciphers: holed('TLS_AES_128_GCM_SHA256') }),
      '"groups"': () => ({ groups: holed('p256') }),
      '"srtp"': () => ({ srtp: holed('SRTP_AEAD_AES_128_GCM') }),
      '"alpn"': () => ({ alpn: holed('coap') }),
      '"ca[1]"': () => ({ ca: holed(root.cert) }),
      '"resumption.ticketKeys"': () => ({ resumption: { ticketKeys: holed(new Uint8Array(32)) } }),
      'digits. Entry 2 is not': () => ({ pin: holed(PIN) }),
      '-512. Entry 2 is not': () => ({ fingerprint: holed(`sha-256 ${PIN}`) }),
    })) {
      it(`is refused with ${name}`, () => {
        expect(() => dtlsServer({ ...own(leaf), ...options() })).to.throw(DtlsError, name);
      });
    }
  });
});

/** Raises the last byte of `pattern` by one, wherever a link sends it. */
function alterSent(pattern) {
  return map((link) => ({
    ...link,
    send(data, ...rest) {
      const copy = Buffer.from(data);
      const at = copy.indexOf(pattern);
      if (at >= 0) copy[at + pattern.length - 1] = SECP256K1;
      return link.send(copy, ...rest);
    },
  }));
}
