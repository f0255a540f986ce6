import { expect } from 'chai';
import fc from 'fast-check';
import { DtlsError } from '../../../lib/base/errors.js';

/** A property, checked on the same inputs in every run. */
export function forAll(arbitraries, check, numRuns = 200) {
  fc.assert(
    fc.property(...arbitraries, (...inputs) => void check(...inputs)),
    { seed: 6347, numRuns },
  );
}

export const anyUint = (bits) => fc.integer({ min: 0, max: 2 ** bits - 1 });

export function expectCode(action, code) {
  expect(action).to.throw(DtlsError).with.property('code', code);
}

/** Encodings with a few bytes changed, cut or added. They get much deeper into a decoder than noise does. */
export function damaged(encodings) {
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(2), fc.array(anyUint(8), { maxLength: 2 })), {
    minLength: 1,
    maxLength: 3,
  });
  const edited = fc.tuple(encodings, edits).map(([encoded, changes]) => {
    const bytes = [...encoded];
    for (const [at, removed, added] of changes) bytes.splice(at % (bytes.length + 1), removed, ...added);
    return Uint8Array.from(bytes);
  });
  return fc.oneof({ arbitrary: edited, weight: 4 }, fc.uint8Array({ maxLength: 80, size: 'max' }));
}

/** `decode` undoes `encode` on every one of `values`, and meets junk with nothing but a `DtlsError`. */
export function isCodec(name, values, encode, decode) {
  it(`reads back any ${name} that was written`, () => {
    forAll([values], (value) => expect(decode(encode(value))).to.deep.equal(value), 100);
  });

  it(`throws nothing but DtlsError on a damaged ${name}`, () => {
    let refused = 0;
    forAll([damaged(values.map(encode))], (junk) => {
      try {
        decode(junk);
      } catch (error) {
        expect(error).to.be.instanceOf(DtlsError);
        refused++;
      }
    });
    expect(refused).to.be.above(0);
  });
}
