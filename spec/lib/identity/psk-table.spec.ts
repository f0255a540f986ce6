import { expect } from 'chai';
import { DtlsError, parsePskList } from '../../../index.js';

const KEYS = [Buffer.from('c0ffee00'.repeat(4), 'hex'), Buffer.from('fbff'.repeat(16), 'hex')];
const [A, B] = KEYS.map((key) => key.toString('hex'));
const [A64, B64] = KEYS.map((key) => key.toString('base64'));
const EXPECTED = ['tür 1', 'aa:bb:cc:dd:ee:01'].map((identity, at) => ({
  identity,
  key: new Uint8Array(KEYS[at]),
}));

describe('parsePskList, for a table', () => {
  /** With a comma for the separator. */
  const TABLES = {
    'two columns': `tür 1,${A}\naa:bb:cc:dd:ee:01,${B}`,
    'a heading': `identity,key\ntür 1,${A}\naa:bb:cc:dd:ee:01,${B}`,
    quotes: `"PSK Identity","PSK"\n"tür 1", "${A}"\n"aa:bb:cc:dd:ee:01","${B.toUpperCase()}"`,
    'more columns, in any order': `Note,Key,Name,Identity\n,${A},a,tür 1\n"x, ""y""\nz",0x${B},b,aa:bb:cc:dd:ee:01`,
    'titles and empty rows': `sep=,\nOur devices,,\n,,\nDevice ID,Secret,\n\ntür 1,${A},\n,,\naa:bb:cc:dd:ee:01,${B},\n`,
    'a comment, and the heading again': `id,psk\ntür 1,${A}\n#old,${A}\nid,psk\naa:bb:cc:dd:ee:01,${B}`,
    "a column of numbers, and Excel's quotes": `Devices 20241224,\n#,Name,Key ID,Key\n1,a,tür 1,${A}\n2,b,="aa:bb:cc:dd:ee:01",${B}`,
    'padded base64': `tür 1,${A64}\naa:bb:cc:dd:ee:01,${B64}`,
    'a heading that names base64': `name,key (base64)\ntür 1,${KEYS[0].toString('base64url')}\naa:bb:cc:dd:ee:01,${KEYS[1].toString('base64url')}`,
    'a heading that names hex': `name,psk_hex\ntür 1,${A.replace(/..(?=.)/g, '$&:')}\naa:bb:cc:dd:ee:01,${B}`,
  };
  const SAVED = [
    (text) => text,
    (text) => Buffer.from(`\uFEFF${text.replaceAll('\n', '\r\n')}`),
    (text) => Buffer.from(`\uFEFF${text.replaceAll('\n', '\r')}`, 'utf16le'),
  ];
  for (const [what, table] of Object.entries(TABLES)) {
    it(`reads ${what}, with each separator, encoding and line end`, () => {
      for (const separator of [',', ';', '\t']) {
        for (const save of SAVED) {
          expect(parsePskList(save(table.replaceAll(',', separator)))).to.deep.equal(EXPECTED);
        }
      }
    });
  }

  it('reads one key in the three ways that it is told', () => {
    for (const [encoding, asBuffer] of Object.entries({ hex: 'hex', base64: 'base64', text: 'utf8' })) {
      const [{ key }] = parsePskList('identity,key\ndoor,c0ffee00', { encoding });
      expect(key).to.deep.equal(new Uint8Array(Buffer.from('c0ffee00', asBuffer)));
    }
  });

  it('keeps the separators, quotes and spaces of a quoted cell', () => {
    const [{ identity, key }] = parsePskList('id,key\n"CN=a,O=b"," x,""y"""', { encoding: 'text' });
    expect([identity, Buffer.from(key).toString()]).to.deep.equal(['CN=a,O=b', ' x,"y"']);
  });

  it('overlooks Latin-1 in a column that it does not use', () => {
    expect(parsePskList(Buffer.from(`id;key;note\ndoor;${A};Zoë`, 'latin1'))).to.have.length(1);
  });

  it('serves as the callback of map', () => {
    expect([`door:${A}`, `pump,${B}`].map(parsePskList).flat()).to.have.length(2);
  });

  const ASKS = /may be hex, base64 or text\. Say which with option "encoding"/;
  const MISTAKES = [
    ['a short key', 'door,c0ffee', ASKS],
    ['a password', 'id,key\ndoor,c0ffee is good for you', ASKS],
    ['a typing error in hex', `door,${A}\npump,${A.slice(0, -1)}g`, /^Line 2 .*may be hex/],
    ['hex beside base64', `door,${A}\npump,${B64}`, /^Line 2 .*may be hex/],
    ['a heading in other words', `Gerät;Schlüssel\ndoor;${A}`, /^Line 1 .*name its columns identity and key/],
    [
      'text without a heading',
      'Device,Passwort\ndoor,c0ffee',
      /^Line 1 .*cannot be told from a heading/,
      'text',
    ],
    ['base64 under a heading in other words', `Device,Geheimes\ndoor,${A64}`, /^Line 1 .*heading/, 'base64'],
    ['three columns without a heading', `door,${A},${B}`, /^Line 1 .*more than two columns/],
    ['two columns for the key', `id,key,secret\ndoor,${A},${B}`, /^Line 1 .*several columns/],
    ['a separator in a key', 'id,key\ndoor,c0,ffee', /^Line 2 .*more columns than the heading/, 'text'],
    ['an empty key', `door,${A}\npump,`, /^Line 2 .*no key/],
    ['an empty identity', `door\t${A}\n\t${B}`, /^Line 2 .*no identity/],
    ['a rounded IMEI', `id;key\n4,90154E+14;${A}`, /^Line 2 .*rounded/],
    ['an open quote', `id,key,note\ndoor,${A},"x\npump,${B},y`, /^Line 2 .*never closed/],
    ['text behind a quote', `id,key\n"door"1,${A}`, /^Line 2 .*beside a quoted cell/],
    [
      'lists that were joined, in two encodings',
      `id,key (base64)\ndoor,${A64}\nid,key (hex)\npump,${B}`,
      /^Line 3 .*another heading/,
    ],
    [
      'lists that were joined, in two orders',
      'id,key\ndoor,c0ffee\nkey,id\nc0ffee,pump',
      /^Line 3 .*another heading/,
      'text',
    ],
    [
      'a long heading that could be base64',
      `serial_number,pre_shared_key_b64\ndoor,${A64}`,
      /^Line 1 .*heading/,
      'base64',
    ],
    ['a row that may be a comment', `room,id,key\n#12,door,${A}`, /^Line 2 .*two ways/],
    [
      'a cell that is too long',
      `id,key,note\ndoor,${A},"${'x\n'.repeat(150_000)}"\npump,${B},`,
      /^Line 2 .*never closed/,
    ],
    ['half a byte', `door,${A}0`, /odd number/],
    ['a key that is not base64', 'id,key\ndoor,c0ffee!', /not base64/, 'base64'],
    [
      'a heading that contradicts the option',
      `id,key_hex\ndoor,${A}`,
      /^Line 1 .*says that the keys are hex/,
      'text',
    ],
    ['an identity in Latin-1', Buffer.from(`Zoë,${A}`, 'latin1'), /Save the file as UTF-8/],
    ['two keys for one identity', `door,${A}\ndoor,${B}`, /^Line 2 .*line 1 another key/],
    ['a heading alone', 'identity,key', /holds no key/],
    ['lines with colons, as text', 'door:c0ffee', /has no columns/, 'text'],
  ];
  for (const [what, input, message, encoding] of MISTAKES) {
    it(`names ${what}, and shows no key`, () => {
      expect(() => parsePskList(input, { encoding }))
        .to.throw(DtlsError, message)
        .and.includes({ code: 'invalid_credential' })
        .and.has.property('message')
        .not.match(/c0/i);
    });
  }

  it('refuses an unknown encoding', () => {
    expect(() => parsePskList(`door,${A}`, { encoding: 'utf8' })).to.throw(/"encoding" must be/);
  });
});
