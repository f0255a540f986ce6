import { expect } from 'chai';
import { decodeText, linesOf } from '../../../lib/base/text.js';

const TEXT = 'sensör-七:00ff\nnext\n';
const utf16 = (text) => Buffer.from(text, 'utf16le');

describe('decodeText', () => {
  const ENCODINGS = {
    'a string': (text) => text,
    'UTF-8': (text) => Buffer.from(text),
    'UTF-16LE': utf16,
    'UTF-16BE': (text) => utf16(text).swap16(),
  };
  for (const [name, encode] of Object.entries(ENCODINGS)) {
    it(`reads ${name}, with or without a byte-order mark`, () => {
      expect(decodeText(encode(TEXT))).to.equal(TEXT);
      expect(decodeText(encode(`\uFEFF${TEXT}`))).to.equal(TEXT);
      expect(decodeText(encode('\uFEFF七'))).to.equal('七');
      expect(decodeText(encode(''))).to.equal('');
    });
  }

  it('turns CRLF and CR into LF', () => {
    expect(decodeText('a\r\nb\rc\n\r\n')).to.equal('a\nb\nc\n\n');
  });

  it('drops the mark of each file that was joined', () => {
    expect(decodeText(Buffer.from('\uFEFFa\n\uFEFFb'))).to.equal('a\nb');
  });

  it('does not take NUL padding for UTF-16', () => {
    expect(decodeText(Buffer.from('abcdefghi\0\0\0\0\0\0\0'))).to.match(/^abcdefghi/);
  });

  it('marks bytes of another encoding instead of guessing', () => {
    expect(decodeText(Buffer.from('Zoë!', 'latin1'))).to.equal('Zo\uFFFD!');
  });
});

describe('linesOf', () => {
  it('agrees with decodeText wherever a piece of a long file ends', () => {
    for (let shift = 0; shift < 14; shift++) {
      const text = `${'x'.repeat(shift)}${'a七\r\n\uFEFFb\r\r\n'.repeat(9000)}end\r`;
      for (const input of [text, Buffer.from(text), Buffer.from(text, 'utf16le')]) {
        expect([...linesOf(input, 100)].join('\n')).to.equal(decodeText(input));
      }
    }
  });

  it('stops at a line that has no end in sight', () => {
    const lines = [...linesOf(`a\n${'x'.repeat(1e6)}\nb`, 100)];
    expect(lines).to.have.length(2);
    expect(lines[1].length).to.be.within(101, 1e5);
  });
});
