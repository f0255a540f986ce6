import { authority, issue, x509 } from '../../support/pki.js';
import { accepts, AsnConvert, fromHex, pkix, refuses } from './support.js';

const INVALID = 'certificate_invalid';
const BROKEN = /breaks the name constraints of "CN=Constrained"/;

const dns = (dNSName) => ({ dNSName });
const ip = (iPAddress) => ({ iPAddress });
const email = (rfc822Name) => ({ rfc822Name });
const uri = (uniformResourceIdentifier) => ({ uniformResourceIdentifier });
const directory = (name) => ({
  directoryName: AsnConvert.parse(new x509.Name(name).toArrayBuffer(), pkix.Name),
});
const other = (typeId) => ({ otherName: new pkix.OtherName({ typeId, value: fromHex('0c0161').buffer }) });
const UPN = '1.3.6.1.4.1.311.20.2.3';

function constraints({ permitted, excluded, distance = {} }) {
  const subtree = (base) => new pkix.GeneralSubtree({ base: new pkix.GeneralName(base), ...distance });
  const subtrees = (bases) => bases && new pkix.GeneralSubtrees(bases.map(subtree));
  const value = new pkix.NameConstraints({
    permittedSubtrees: subtrees(permitted),
    excludedSubtrees: subtrees(excluded),
  });
  return new x509.Extension('2.5.29.30', true, AsnConvert.serialize(value));
}

function named(...names) {
  const value = new pkix.SubjectAlternativeName(names.map((name) => new pkix.GeneralName(name)));
  return { extensions: [new x509.Extension('2.5.29.17', false, AsnConvert.serialize(value))] };
}

const constrained = (rules, options = {}) =>
  authority({
    name: 'Constrained',
    extensions: [rules instanceof x509.Extension ? rules : constraints(rules)],
    ...options,
  });

/** Builds a leaf under a constrained intermediate. */
const path =
  (rules, leaf, purpose = 'server') =>
  async () => {
    const root = await authority();
    const issuer = await constrained(rules, { issuer: root });
    return { chain: [await issue(issuer, { names: [], ...leaf }), issuer], anchors: [root], purpose };
  };

/** A subtree, names inside it, and names outside it. */
const SUBTREES = [
  [
    dns,
    'example.com',
    ['example.com', 'A.b.EXAMPLE.com', '*.example.com'],
    ['badexample.com', 'example.com.evil.test'],
  ],
  [dns, '.example.com', ['a.example.com'], ['example.com']],
  [dns, '', ['example.com'], []],
  [ip, '10.1.128.0/17', ['10.1.128.0', '10.1.255.255'], ['10.1.127.255', '11.1.128.0', '::1']],
  [ip, '2001:db8::/32', ['2001:db8:ffff::1'], ['2001:db9::1', '32.1.13.184']],
  [ip, '0.0.0.0/0', ['192.0.2.1'], ['::1']],
  [email, 'example.com', ['a@EXAMPLE.com'], ['a@sub.example.com']],
  [email, '.example.com', ['a@sub.example.com'], ['a@example.com']],
  [email, 'a@example.com', ['a@Example.com'], ['A@example.com', 'a@example.org']],
  [
    uri,
    'example.com',
    ['coaps://example.com:5684/a'],
    ['coaps://a.example.com/', 'coaps://evil.test/example.com'],
  ],
  [uri, '.example.com', ['spiffe://a.example.com/b'], ['spiffe://example.com/b']],
];

describe('name constraints', () => {
  for (const [form, base, inside, outside] of SUBTREES) {
    describe(`${form.name} "${base}"`, () => {
      const permitted = (name) => path({ permitted: [form(base)] }, named(form(name)));
      const excluded = (name) => path({ excluded: [form(base)] }, named(form(name)));
      for (const name of inside) {
        accepts(`${name} if permitted`, permitted(name));
        refuses(`${name} if excluded`, INVALID, BROKEN, excluded(name));
      }
      for (const name of outside) {
        refuses(`${name} if permitted`, INVALID, BROKEN, permitted(name));
        accepts(`${name} if excluded`, excluded(name));
      }
    });
  }

  const example = { permitted: [dns('example.com')] };

  describe('in combination', () => {
    accepts(
      'a name in any one of the permitted subtrees',
      path({ permitted: [dns('a.test'), dns('b.test')] }, named(dns('b.test'))),
    );
    accepts('names of a form that is not constrained', path(example, named(ip('192.0.2.1'), other(UPN))));
    refuses(
      'one bad name among good ones',
      INVALID,
      /"evil.test"/,
      path(example, named(dns('example.com'), dns('evil.test'))),
    );
    refuses(
      'an excluded name within a permitted subtree',
      INVALID,
      BROKEN,
      path({ ...example, excluded: [dns('a.example.com')] }, named(dns('a.example.com'))),
    );
    refuses(
      "a name outside the anchor's constraints, whatever an intermediate permits",
      INVALID,
      BROKEN,
      async () => {
        const root = await constrained(example);
        const issuer = await constrained({ permitted: [dns('evil.test')] }, { name: 'Wider', issuer: root });
        return { chain: [await issue(issuer, { names: ['evil.test'] }), issuer], anchors: [root] };
      },
    );
    refuses(
      'more names and subtrees than can be compared',
      INVALID,
      /too many names/,
      () => {
        const names = Array.from({ length: 300 }, (_, index) => dns(`${index}.test`));
        return path({ permitted: names }, named(...names))();
      },
      'OpenSSL has a higher limit',
    );
  });

  describe('DNS spellings', () => {
    const secret = { excluded: [dns('secret.example.com')] };
    const literal = 'OpenSSL compares the text as it is';
    refuses(
      'a wildcard wider than the permitted name',
      INVALID,
      BROKEN,
      path({ permitted: [dns('a.example.com')] }, named(dns('*.example.com'))),
    );
    refuses(
      'a wildcard that covers an excluded name',
      INVALID,
      BROKEN,
      path(secret, named(dns('*.example.com'))),
      literal,
    );
    accepts(
      'a wildcard that cannot reach an excluded name',
      path({ excluded: [dns('a.b.example.com')] }, named(dns('*.example.com'))),
    );
    refuses(
      'an excluded name with a final dot',
      INVALID,
      BROKEN,
      path(secret, named(dns('secret.example.com.'))),
      literal,
    );
    refuses(
      'a NUL before a permitted suffix',
      INVALID,
      BROKEN,
      path(example, named(dns('evil.test\0.example.com'))),
      literal,
    );
  });

  describe('the common name', () => {
    accepts('one that is permitted', path(example, { name: 'a.example.com' }));
    refuses(
      'one that could match another host',
      INVALID,
      /"evil.test"/,
      path(example, { name: 'evil.test' }),
    );
    refuses(
      'one beside an IP address',
      INVALID,
      BROKEN,
      path(example, { name: 'evil.test', ...named(ip('192.0.2.1')) }),
    );
    refuses(
      'a single label on a server',
      INVALID,
      BROKEN,
      path(example, { name: 'localhost' }),
      'OpenSSL checks only names with a dot',
    );
    accepts('a single label on a client', path(example, { name: 'sensor-7' }, 'client'));
    refuses('a host name on a client', INVALID, BROKEN, path(example, { name: 'evil.test' }, 'client'));
    accepts(
      'one that a DNS name overrides',
      path(example, { name: 'evil.test', ...named(dns('example.com')) }),
    );
  });

  describe('the subject', () => {
    const acme = { permitted: [directory('C=NL, O=Acme')] };
    accepts('one in a permitted directory', path(acme, { subject: 'C=NL, O=ACME, CN=a b' }));
    refuses(
      'one that only begins alike',
      INVALID,
      BROKEN,
      path(acme, { subject: 'C=NL, O=Acme Rivals, CN=a b' }),
    );
    refuses('one above the directory', INVALID, BROKEN, path(acme, { subject: 'C=NL' }));
    refuses(
      'one in an excluded directory',
      INVALID,
      BROKEN,
      path({ excluded: acme.permitted }, { subject: 'C=NL, O=acme, CN=a b' }),
    );
    refuses(
      'a directory name beside it',
      INVALID,
      BROKEN,
      path(acme, { subject: 'C=NL, O=Acme', ...named(directory('C=BE')) }),
    );
    refuses(
      'an email address in it',
      INVALID,
      /a@evil.test/,
      path({ permitted: [email('example.com')] }, { subject: 'CN=a b, E=a@evil.test' }),
    );

    const belowAnchor = (subject) => async () => {
      const root = await constrained(acme);
      const issuer = await authority({ subject, issuer: root });
      return { chain: [await issue(issuer, { subject: 'C=NL, O=Acme' }), issuer], anchors: [root] };
    };
    refuses('that of an intermediate', INVALID, /"O=Other" has a subject/, belowAnchor('O=Other'));
    accepts(
      'that of a self-issued intermediate',
      belowAnchor('CN=Constrained'),
      'OpenSSL needs key identifiers to tell the two apart',
    );
    refuses('that of a self-issued leaf', INVALID, BROKEN, path(acme, { name: 'Constrained' }));
  });

  describe('what cannot be judged', () => {
    const raw = (hex) => new x509.Extension('2.5.29.30', true, fromHex(hex));
    refuses(
      'an otherName under a constraint on its type',
      INVALID,
      /cannot be checked/,
      path({ excluded: [other(UPN)] }, named(other(UPN))),
    );
    accepts(
      'such a constraint where no such name appears',
      path({ excluded: [other(UPN)] }, named(dns('example.com'))),
    );
    refuses(
      'a registered ID under a constraint',
      INVALID,
      BROKEN,
      path({ excluded: [{ registeredID: '1.2.3' }] }, named({ registeredID: '1.2.4' })),
    );
    refuses(
      'an international mailbox',
      INVALID,
      BROKEN,
      path({ permitted: [email('example.com')] }, named(other('1.3.6.1.5.5.7.8.9'))),
    );
    refuses(
      'a URI without a host',
      INVALID,
      BROKEN,
      path({ excluded: [uri('example.com')] }, named(uri('urn:example:a'))),
    );
    refuses(
      'a URI whose user looks like the host',
      INVALID,
      BROKEN,
      path({ permitted: [uri('example.com')] }, named(uri('coaps://example.com@evil.test/'))),
    );
    refuses(
      'a subtree with a distance',
      INVALID,
      BROKEN,
      path({ ...example, distance: { maximum: 1 } }, named(dns('example.com'))),
    );
    refuses(
      'an IP mask with holes',
      INVALID,
      /malformed extension/,
      path(raw('300ea00c300a87080a000000ff00ff00'), named(ip('10.0.1.0'))),
    );
    refuses(
      'a list of subtrees that is unreadable',
      INVALID,
      /malformed extension/,
      path(raw('3004a2020500'), named(dns('example.com'))),
    );
  });
});
