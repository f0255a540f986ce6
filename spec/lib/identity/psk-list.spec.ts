import { expect } from 'chai';
import { execFileSync, spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { DtlsError, parsePskList } from '../../../index.js';
import { scratchFile } from '../../interop/support/scratch.js';
import { tearDown } from '../../interop/support/teardown.js';

const key = Uint8Array.of(0xc0, 0xff, 0xee);
const KEY = 'c0ffee00'.repeat(4);

const hex = (text) => Buffer.from(text).toString('hex');
const identitiesIn = (input) => parsePskList(input).map(({ identity }) => identity);

describe('parsePskList', () => {
  it('reads an entry a line, in order', () => {
    expect(parsePskList('b:c0ffee\na:00\n')).to.deep.equal([
      { identity: 'b', key },
      { identity: 'a', key: Uint8Array.of(0) },
    ]);
  });

  const SPELLINGS = {
    'upper-case hex after 0x': 'sensör 7:0xC0FFEE',
    'spaces around each part': ' \tsensör 7 : c0ffee  ',
    'comments and blank lines': '# a:00\n\n  # more\r\nsensör 7:c0ffee\r\n \n',
    'UTF-16': Buffer.from('\uFEFFsensör 7:c0ffee\r\n', 'utf16le'),
    'a comment in Latin-1': Buffer.concat([Buffer.from('# Zoë\n', 'latin1'), Buffer.from('sensör 7:c0ffee')]),
    'the same entry twice': 'sensör 7:c0ffee\nsensör 7:C0FFEE',
  };
  for (const [what, input] of Object.entries(SPELLINGS)) {
    it(`reads ${what}`, () => {
      expect(parsePskList(input)).to.deep.equal([{ identity: 'sensör 7', key }]);
    });
  }

  for (const identity of ['urn:dev:7', '00:11:22:33:44:55', '00:11:22:33:44:55:66:77', 'a#b']) {
    it(`keeps the identity ${identity} whole`, () => {
      expect(parsePskList(`${identity}:c0ffee`)).to.deep.equal([{ identity, key }]);
    });
  }

  for (const identity of [
    'aa:bb:cc:dd:ee:01',
    'urn:dev:mac:0024befffe804ff1',
    'urn:imei:490154203237518',
    '2001:db8::7',
    'CN=door,O=Example',
    "o'clock",
    '0123456789abcdef'.repeat(4),
  ]) {
    it(`takes ${identity} before a key of 16 bytes`, () => {
      expect(identitiesIn(`${identity}:${KEY}`)).to.deep.equal([identity]);
    });
  }

  it('takes 0x as the word on where the key begins', () => {
    expect(identitiesIn(`${KEY}:0x01`)).to.deep.equal([KEY]);
    expect(identitiesIn(`aa:bb:0x01\nacme:${KEY}:0x${KEY}`)).to.deep.equal(['aa:bb', `acme:${KEY}`]);
  });

  it('keeps each key of a long list apart', () => {
    const keyOf = (index) => index.toString(16).padStart(32, 'f');
    const entries = parsePskList(
      Array.from({ length: 120_000 }, (_, index) => `n${index}:${keyOf(index)}`).join('\n'),
    );
    expect(entries).to.have.length(120_000);
    expect(
      entries.findIndex(({ identity, key }, index) => identity !== `n${index}` || hex(key) !== keyOf(index)),
    ).to.equal(-1);
  });

  it('takes a short key where the row has one reading', () => {
    expect(identitiesIn(`a:1234\nurn:imei:490154203237518:${hex('secretPSK')}`)).to.have.length(2);
  });

  describe("and psktool's identities in hex", () => {
    afterEach(tearDown);

    it('reads what psktool writes', function () {
      const path = scratchFile('');
      const names = ['urn:dev:7', 'door', 'küche:1', 'aa:bb:cc:dd:ee:01'];
      if (!process.env.CI && spawnSync('psktool', ['--version']).error) this.skip();
      for (const name of names) execFileSync('psktool', ['-u', name, '-p', path], { stdio: 'pipe' });
      expect(identitiesIn(readFileSync(path))).to.have.members(names);
    });

    it('decodes one, and knows it for the same identity as its text', () => {
      expect(parsePskList('#75726e3a6465763a37:c0ffee')).to.deep.equal([{ identity: 'urn:dev:7', key }]);
      expect(() => parsePskList(`#75726e3a6465763a37:c0ffee\nurn:dev:7:${KEY}`)).to.throw('another key');
    });

    for (const name of [
      'door',
      'urn:dev:7',
      'deadbeef',
      hex('door'),
      '00243afffe80',
      '3a0141',
      `#${hex('urn:dev:7')}`,
      ` ${hex('urn:dev:7')}`,
    ]) {
      it(`leaves out the row #${name}`, () => {
        expect(identitiesIn(`#${name}:${KEY}\npump:${KEY}`)).to.deep.equal(['pump']);
      });
    }
  });

  const TWO_WAYS = /^Line 2 .*can be read in two ways/;
  const AMBIGUOUS = [
    'aa:bb:cc:dd:ee:01',
    'fe80::1234',
    'urn:dev:mac:0024befffe804ff1',
    'urn:imei:49015420323751',
    'site-1:abcd:1234',
    `sensor-7:${KEY}:2026`,
    `sensor-7:${KEY}:0x01`,
    `sensor-7:${KEY}:${KEY}`,
    `sensor-7:0x${KEY}:0x${KEY}`,
    `sensor-7:${KEY}sensor-8:${KEY}`,
    'sensor-7:c0ffee00c0ffee00:00abcdef',
    'sensor-7:s3cret:20260101',
    `${KEY}:0024befffe80`,
    `sensor-7,${KEY},12:30`,
    `sensor-7 ${KEY} aa:bb`,
    'Total: 12',
    'Exported 2026-01-01 12:30',
    `"sensor-7":${KEY}`,
    `'sensor-7':${KEY}`,
    `“sensor-7”:${KEY}`,
    `;sensor-7:${KEY}`,
    `// sensor-7:${KEY}`,
    `- sensor-7: ${KEY}`,
    `12,sensor-7:${KEY}`,
    `sensor-7,:${KEY}`,
    `sensor-7::${KEY}`,
    `sensor-7:${KEY} # was:${KEY}`,
    'urn:iccid:89445001021983048261',
    `#413A42434445:${KEY}`,
    `#413a42434445:${KEY}\n0024befffe80:${KEY}`,
  ];

  const MISTAKES = [
    ...AMBIGUOUS.map((row) => [JSON.stringify(row.replaceAll(KEY, 'KEY')), `door:${KEY}\n${row}`, TWO_WAYS]),
    ...[',', ';', '\t'].flatMap((mark) => [
      [`columns with ${JSON.stringify(mark)}`, `pump:${KEY}\ndoor${mark}${KEY}`, /^Line 2 .*spreadsheet/],
      [
        `a MAC address before ${JSON.stringify(mark)}`,
        `pump:${KEY}\naa:bb:cc:dd:ee:01${mark}${KEY}`,
        /spreadsheet/,
      ],
    ]),
    ['a heading', `identity:key\ndoor:${KEY}`, /^Line 1 .*heading/],
    ['an invisible character', `door\u200b:${KEY}`, /^Line 1 .*invisible character/],
    ['a bad key from psktool', '#75726e3a6465763a37:c0ffee0', /^Line 1 .*odd number/],
    ['what is no text', undefined, /string or a Uint8Array/],
    ['no colon', '# first\na c0ffee', /^Line 2 .*no colon/],
    ['no identity', ':c0ffee', /^Line 1 .*no identity/],
    ['no key', 'c0ffee:0x', /no key after/],
    ['a key that is not hex', 'c0ffee:sensor', /not hex/],
    ['half a byte', 'a:c0ffee0', /odd number/],
    ['a comment after the key', 'a:c0ffee # spare', /comment after its key/],
    ['a key with colons', `a${':c0:ff:ee:00'.repeat(4)}`, /colons between/],
    ['two keys for one identity', 'a:c0ffee\n\na:c0ffee00', /^Line 3 .*line 1 another key/],
    ['an identity in Latin-1', Buffer.from('Zoë:c0ffee', 'latin1'), /^Line 1 .*Save the file as UTF-8/],
    ['UTF-16 read as UTF-8', Buffer.from('a:c0ffee', 'utf16le').toString(), /Save the file as UTF-8/],
    ['an empty list', '# none yet\n', /holds no key/],
  ];
  for (const [what, input, message] of MISTAKES) {
    it(`names ${what}, and shows no key`, () => {
      expect(() => parsePskList(input))
        .to.throw(DtlsError, message)
        .and.includes({ code: 'invalid_credential' })
        .and.has.property('message')
        .not.match(/c0/i);
    });
  }
});
