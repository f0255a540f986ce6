import { expect } from 'chai';
import { Reader, readWhole } from '../../../lib/codec/reader.js';
import { embedded, fromHex, toHex } from '../crypto/support.js';
import { expectCode } from './support.js';

describe('Reader', () => {
  const readerOf = (hex) => new Reader(embedded(fromHex(hex)), 'Thing');

  it('reads big-endian numbers, unsigned at any width', () => {
    const reader = readerOf('ff' + 'ff01' + 'ff0102' + 'ff0102030405');
    const numbers = [reader.uint8(), reader.uint16(), reader.uint24(), reader.uint48()];
    expect(numbers).to.deep.equal([0xff, 0xff01, 0xff0102, 0xff0102030405]);
    expect(reader.remaining).to.equal(0);
  });

  for (const [method, hex] of Object.entries({
    uint8: '',
    uint16: '00',
    uint24: '0000',
    uint48: '0000000000',
    vector8: '02aa',
    vector16: '0002aa',
    vector24: 'ffffffaa',
  })) {
    it(`does not let ${method} read past the end, although the buffer goes on`, () => {
      expectCode(() => readerOf(hex)[method](), 'decode_error');
    });
  }

  it('holds a vector to its floor and ceiling (RFC 5246 §4.3)', () => {
    expect(toHex(readerOf('02aabb').vector8(2, 2))).to.equal('aabb');
    expectCode(() => readerOf('02aabb').vector8(3), 'decode_error');
    expectCode(() => readerOf('02aabb').vector8(0, 1), 'decode_error');
    expectCode(() => readerOf('0000').vector16(1), 'decode_error');
    expectCode(() => readerOf('000000').vector24(1), 'decode_error');
  });

  it('reads code points, and refuses an empty list or half an item', () => {
    expect(readerOf('0004001d0017').codePoints()).to.deep.equal([29, 23]);
    expectCode(() => readerOf('0000').codePoints(), 'decode_error');
    expectCode(() => readerOf('0003001d0017').codePoints(), 'decode_error');
  });

  it('gives the very bytes that a part took', () => {
    const reader = readerOf('0102aabbcc');
    reader.uint8();
    expect(reader.spanned((part) => part.vector8()).map(toHex)).to.deep.equal(['aabb', '02aabb']);
  });

  it('names the structure that has trailing bytes', () => {
    expect(() => readWhole(fromHex('0102'), 'Thing', (reader) => reader.uint8())).to.throw(/Thing.*trailing/);
  });
});
