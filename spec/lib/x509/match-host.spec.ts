import { expect } from 'chai';
import { issue, x509 } from '../../support/pki.js';
import { fromHex, toolkit } from './support.js';

const altNames = (hex) => ({ names: [], extensions: [new x509.Extension('2.5.29.17', false, fromHex(hex))] });
const dns = (value) => ({ names: [{ type: 'dns', value }] });
const SRV_NAME = '3014a01206082b06010505070807a00616045f612e62';

/** A title, a certificate, hosts that it is for, and hosts that it is not for. */
const CASES = [
  [
    'ignores case and a final dot',
    dns('Example.COM'),
    ['example.com', 'EXAMPLE.com.'],
    ['example.com..', 'a.example.com', 'com', '', '.'],
  ],
  ['ignores a final dot in the certificate', dns('example.com.'), ['example.com'], ['example.org']],
  ['tries every name', { names: ['a.test', 'under_score.test'] }, ['a.test', 'under_score.test'], ['c.test']],
  [
    'lets a wildcard stand for one whole label',
    dns('*.example.com'),
    ['a.example.com', 'bücher.example.com'],
    ['example.com', '.example.com', 'a.b.example.com', '*.example.com'],
  ],
  [
    'refuses a partial wildcard',
    dns('a*.example.com'),
    [],
    ['a.example.com', 'ab.example.com', 'a*.example.com'],
  ],
  ['refuses a wildcard further right', dns('a.*.example.com'), [], ['a.b.example.com']],
  [
    'refuses a wildcard for a top-level domain',
    { names: ['*.com', '*'] },
    [],
    ['example.com', 'com', 'localhost'],
  ],
  [
    'converts U-labels',
    dns('xn--bcher-kva.example'),
    ['bücher.example', 'BÜCHER.example.', 'XN--BCHER-KVA.example'],
    ['bucher.example', 'bücher.example/a', 'a@bücher.example', 'bücher.example:1'],
  ],
  ['refuses an embedded NUL', dns('example.com\0.evil.test'), [], ['example.com', 'example.com\0.evil.test']],
  [
    'compares IPv4 addresses by value',
    { names: ['192.0.2.1'] },
    ['192.0.2.1'],
    ['192.0.2.2', '192.0.2.257', '192.0.2.01', '::ffff:192.0.2.1'],
  ],
  [
    'reads any spelling of IPv6',
    { names: ['2001:db8::c000:201'] },
    ['2001:DB8:0:0:0:0:C000:0201', '[2001:db8::c000:201]', '2001:db8::192.0.2.1', '2001:db8::c000:201%eth0'],
    ['2001:db8::c000:202', '2001:db8:::c000:201', '2001:db8:c000:201::'],
  ],
  [
    'never matches an address to a DNS name',
    { names: [{ type: 'dns', value: '192.0.2.1' }, '*.0.2.1'] },
    [],
    ['192.0.2.1', '192.0.2.1.'],
  ],
  ['never matches an address to the common name', { name: '192.0.2.1', names: [] }, [], ['192.0.2.1']],
  ['falls back to the common name', { name: 'Gateway.test', names: [] }, ['gateway.test'], ['other.test']],
  [
    'falls back to a wildcard common name',
    { name: '*.example.com', names: [] },
    ['a.example.com'],
    ['example.com'],
  ],
  ['falls back beside an IP address', { name: 'a.test', names: ['192.0.2.1'] }, ['a.test'], []],
  ['does not fall back beside a DNS name', { name: 'a.test', names: ['b.test'] }, ['b.test'], ['a.test']],
  [
    'does not fall back beside a URI',
    { name: 'a.test', names: [{ type: 'url', value: 'coaps://b.test' }] },
    [],
    ['a.test', 'b.test'],
  ],
  ['does not fall back beside an SRV name', { name: 'a.test', ...altNames(SRV_NAME) }, [], ['a.test']],
  [
    'does not fall back beside names that are unreadable',
    { name: 'a.test', ...altNames('0500') },
    [],
    ['a.test'],
  ],
  ['does not fold a common name into ASCII', { name: '\u212Aey.test', names: [] }, [], ['key.test']],
];

describe('matchesHost', () => {
  for (const [title, options, matching, others] of CASES) {
    it(title, async () => {
      const certificate = toolkit.parse((await issue(undefined, options)).der);
      const matched = [...matching, ...others].filter((host) => toolkit.matchesHost(certificate, host));
      expect(matched).to.deep.equal(matching);
    });
  }
});
