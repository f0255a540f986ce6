import { expect } from 'chai';
import fc from 'fast-check';
import { readWhole } from '../../../lib/codec/reader.js';
import * as writer from '../../../lib/codec/writer.js';
import { anyBytes, fromHex, toHex } from '../crypto/support.js';
import { anyUint, forAll } from './support.js';

describe('the writer', () => {
  const { struct, uint16, uint24, uint48, vector8, vector16, vector24, codePoints } = writer;

  it('writes nested fields in order, each vector behind its length', () => {
    const written = struct(
      1,
      vector24(vector16(uint16(0x0203), vector8()), fromHex('04')),
      codePoints([{ id: 29 }]),
    );
    expect(toHex(written)).to.equal('01' + '000006' + '0003' + '0203' + '00' + '04' + '0002001d');
  });

  it('writes any fields so that the reader gets them back', () => {
    const field = fc.oneof(
      ...[16, 24, 48].map((bits) => fc.tuple(fc.constant(`uint${bits}`), anyUint(bits))),
      ...[8, 16, 24].map((bits) => fc.tuple(fc.constant(`vector${bits}`), anyBytes(0, bits > 8 ? 300 : 255))),
    );
    forAll([fc.array(field)], (fields) => {
      const written = struct(fields.map(([kind, value]) => writer[kind](value)));
      const read = readWhole(written, 'fields', (reader) => fields.map(([kind]) => [kind, reader[kind]()]));
      expect(read).to.deep.equal(fields);
    });
  });

  it('throws sooner than truncate a number or a length', () => {
    expect(() => uint16(2 ** 16)).to.throw(RangeError);
    expect(() => uint24(-1)).to.throw(RangeError);
    expect(() => uint48(2 ** 48)).to.throw(RangeError);
    expect(() => vector8(new Uint8Array(256))).to.throw(RangeError);
    expect(() => vector16(new Uint8Array(2 ** 16))).to.throw(RangeError);
  });
});
