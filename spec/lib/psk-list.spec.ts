import { expect } from 'chai';
import { DtlsError } from '../../lib/errors.js';
import { parsePskList } from '../../lib/psk-list.js';

const key = Uint8Array.of(0xc0, 0xff, 0xee);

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

  const MISTAKES = [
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
