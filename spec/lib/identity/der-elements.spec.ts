import { expect } from 'chai';
import fc from 'fast-check';
import { countElements } from '../../../lib/identity/der-elements.js';
import { bytes, filled } from '../../operators/support.js';
import { damaged, forAll } from '../codec/support.js';
import { fromHex } from '../crypto/support.js';

const NULL = bytes(5, 0);
const element = (tag, content) => {
  const { length } = content;
  return bytes(tag, length < 0x80 ? length : [0x82, length >> 8, length & 0xff], content);
};

describe('countElements', () => {
  /** The start of a SEQUENCE, a SET, an explicit tag, an OCTET STRING and a BIT STRING. */
  const anyWrapper = fc.constantFrom([0x30], [0x31], [0xa3], [0x04], [0x03, 0]);
  const { tree: anyTree } = fc.letrec((tie) => ({
    tree: fc.oneof(
      { maxDepth: 4 },
      // An INTEGER whose bytes would count if they were looked into.
      fc.nat(200).map((length) => ({ der: element(0x02, filled(length)), count: 1 })),
      fc.tuple(anyWrapper, fc.array(tie('tree'), { maxLength: 3 })).map(([[tag, ...prefix], children]) => ({
        der: element(tag, bytes(prefix, ...children.map(({ der }) => der))),
        count: children.reduce((sum, { count }) => sum + count, 1),
      })),
    ),
  }));

  it('counts every element of a tree, those wrapped in strings included', () => {
    forAll([anyTree], ({ der, count }) => expect(countElements(der)).to.equal(count));
  });

  it('reads past a tag of several bytes', () => {
    expect(countElements(bytes(fromHex('bf8101' + '04'), NULL, NULL))).to.equal(3);
  });

  it('counts what an indefinite length, or one that passes the end, would hide', () => {
    for (const header of ['3080', '307f', '3084ffffffff']) {
      expect(countElements(bytes(fromHex(header), NULL, NULL)), header).to.equal(3);
    }
  });

  it('needs no stack for deep nesting', () => {
    const depth = 16_000;
    const nested = Array.from({ length: depth }, (_, level) => 4 * (depth - level - 1));
    expect(
      countElements(Uint8Array.from(nested.flatMap((length) => [0x30, 0x82, length >> 8, length & 0xff]))),
    ).to.equal(depth);
  });

  it('finds at most one element in every two bytes of anything', () => {
    forAll([damaged(anyTree.map(({ der }) => der))], (junk) =>
      expect(countElements(junk)).to.be.at.most(junk.length / 2),
    );
  });
});
