import { expect } from 'chai';
import fc from 'fast-check';
import { concatBytes } from '../../../lib/base/bytes.js';
import { decodeFragments, encodeFragment, encodeMessage } from '../../../lib/messages/message.js';
import { anyUint, damaged, forAll } from '../codec/support.js';
import { anyBytes, fromHex, toHex } from '../crypto/support.js';

describe('handshake fragments', () => {
  const anyFragment = fc
    .record({
      type: anyUint(8),
      sequence: anyUint(16),
      offset: anyUint(23),
      bytes: anyBytes(0, 20),
      rest: anyUint(22),
    })
    .map(({ rest, ...fragment }) => ({
      ...fragment,
      length: fragment.offset + fragment.bytes.length + rest,
    }));
  const anyFragments = fc.array(anyFragment, { minLength: 1, maxLength: 3 });
  const encode = (fragments) => concatBytes(...fragments.map(encodeFragment));

  it('have the header of RFC 6347 §4.2.2', () => {
    const encoded = encodeMessage({ type: 20, sequence: 0x0102, body: fromHex('aabb') });
    expect(toHex(encoded)).to.equal('14' + '000002' + '0102' + '000000' + '000002' + 'aabb');
  });

  it('are read back from a record as they were written', () => {
    forAll([anyFragments], (fragments) =>
      expect(decodeFragments(encode(fragments))).to.deep.equal(fragments),
    );
  });

  it('are read from a damaged record wholly and within their messages, or not at all', () => {
    forAll([damaged(anyFragments.map(encode))], (junk) => {
      const fragments = decodeFragments(junk);
      if (fragments === undefined) return;
      expect(encode(fragments)).to.deep.equal(junk);
      for (const { offset, bytes, length } of fragments) expect(offset + bytes.length).to.be.at.most(length);
    });
  });
});
