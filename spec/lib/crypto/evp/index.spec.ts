import { execFileSync } from 'node:child_process';
import { createCipheriv } from 'node:crypto';
import { expect } from 'chai';
import fc from 'fast-check';
import { nativeCrypto } from '../../../../lib/crypto/native/index.js';
import { evpCrypto } from '../../../../lib/crypto/evp/index.js';
import { AEAD_SIZES } from '../../../../lib/crypto/provider.js';
import { MAX_AAD, MAX_KEY, MAX_TEXT } from '../../../../lib/foreign/libcrypto-api.js';
import { libcrypto } from '../../../../lib/foreign/libcrypto.js';
import { tunedCrypto } from '../../../../lib/platform/node.js';
import { bundled } from '../../../support/build.js';
import { describeTuned } from '../../foreign/support.js';
import { anyBytes, counting, fromHex, HASHES, toHex } from '../support.js';

/** Past the limit of a record, and past the length at which the provider turns to node:crypto. */
const LONGEST = MAX_TEXT + 32;

const upTo = (last, first = 0) => Array.from({ length: last - first + 1 }, (_, index) => first + index);
const differ = (a, b) => a === undefined || Buffer.compare(a, b) !== 0;

/** Gives views of a fixed stream of random bytes, and numbers from it. */
function seeded(seed) {
  const size = 2 ** 18;
  const stream = createCipheriv('aes-128-ctr', counting(16, seed), counting(16)).update(new Uint8Array(size));
  let at = 0;
  const below = (limit) => stream.readUInt32LE((at = (at + 4) % size)) % limit;
  const bytes = (length, start = below(size - length)) => stream.subarray(start, start + length);
  return { below, bytes };
}

function seal(aead, tag, nonce, aad, plaintext) {
  const sealed = new Uint8Array(plaintext.length + tag);
  aead.seal(nonce, aad, plaintext, sealed, 0);
  return sealed;
}

describeTuned('the EVP provider, against node:crypto', () => {
  const [evp, node] = [tunedCrypto(), nativeCrypto()];

  for (const [name, { key: keySize, tag }] of Object.entries(AEAD_SIZES)) {
    /** Names the first step in which the two differ. */
    function compare(ours, theirs, { below, bytes }, aad, plaintext) {
      const nonce = bytes(12);
      const sealed = seal(theirs, tag, nonce, aad, plaintext);
      if (differ(seal(ours, tag, nonce, aad, plaintext), sealed)) return 'seals differently';
      const [index, bit] = [plaintext.length + below(tag), 1 << below(8)];
      sealed[index] ^= bit;
      if (ours.open(nonce, aad, sealed) !== undefined) return 'accepts a spoiled tag';
      // This opens only if the forgery was left as it came.
      sealed[index] ^= bit;
      const opened = ours.open(nonce, aad, sealed);
      if (differ(opened, plaintext)) return 'opens differently';
      return opened.buffer.byteLength === plaintext.length ? undefined : 'shares its memory';
    }

    function expectSameAt(lengths, inputsOf) {
      const random = seeded(keySize + tag);
      const keys = upTo(2).map(() => random.bytes(keySize));
      const pairs = keys.map((key) => [evp.aead(name, key), node.aead(name, key)]);
      for (const length of lengths) {
        const fault = compare(...pairs[random.below(pairs.length)], random, ...inputsOf(random, length));
        if (fault) expect.fail(`It ${fault} at ${length} bytes.`);
      }
    }

    it(`is the same in ${name} at every length of plaintext, and refuses a spoiled tag`, () => {
      expectSameAt(upTo(LONGEST), ({ bytes, below }, length) => [bytes(below(40)), bytes(length)]);
    });

    it(`is the same in ${name} at every length of additional data`, () => {
      expectSameAt(upTo(MAX_AAD + 32), ({ bytes, below }, length) => [bytes(length), bytes(below(40))]);
    });

    it(`is the same in ${name} for as much as a ticket can hold`, () => {
      expectSameAt([2 ** 16], ({ bytes }, length) => [bytes(17), bytes(length)]);
    });
  }

  for (const hash of HASHES) {
    it(`is the same in HMAC with ${hash}, up to and past the longest key and message`, () => {
      const { bytes } = seeded(1);
      const lengths = [
        ...upTo(MAX_KEY + 2).map((length) => [length, 50]),
        ...[...upTo(300), ...upTo(MAX_TEXT + 2, MAX_TEXT - 2)].map((length) => [32, length]),
      ];
      for (const [key, data] of lengths.map((pair) => pair.map((length) => bytes(length)))) {
        expect(toHex(evp.hmac(hash, key, data))).to.equal(toHex(node.hmac(hash, key, data)));
      }
    });
  }

  it('keeps the sessions apart in any order of algorithms, keys and forgeries', () => {
    const names = Object.keys(AEAD_SIZES);
    const sessions = [...names, ...names].map((name, index) => {
      const key = counting(AEAD_SIZES[name].key, index);
      const [ours, theirs] = [evp, node].map((one) => ({
        aead: one.aead(name, key),
        mask: one.mask(name, key),
      }));
      return { ours, theirs, tag: AEAD_SIZES[name].tag };
    });
    const action = fc.constantFrom('seal', 'open', 'forge', 'mask', 'hmac');
    const steps = fc.array(fc.tuple(fc.constantFrom(...sessions), action, anyBytes(16), anyBytes(0, 70)), {
      minLength: 100,
    });
    const property = fc.property(steps, (all) => {
      const results = all.map(([{ ours, theirs, tag }, action, sample, text]) => {
        const nonce = sample.subarray(0, 12);
        const sealed = seal(theirs.aead, tag, nonce, sample, text);
        const act = {
          seal: ({ aead }) => seal(aead, tag, nonce, sample, text),
          open: ({ aead }) => aead.open(nonce, sample, sealed),
          forge: ({ aead }) => aead.open(nonce, nonce, sealed),
          mask: ({ mask }) => mask(sample).subarray(0, 2),
          hmac: (side) => (side === ours ? evp : node).hmac('sha256', text, sample),
        }[action];
        return [act(ours), act(theirs)];
      });
      // Compared at the end, so that a result which a later call overwrites is found.
      for (const [ours, theirs] of results) expect(toHex(ours)).to.equal(toHex(theirs));
    });
    fc.assert(property, { seed: 16, numRuns: 30 });
  });

  it('draws the secret of an X25519 share from the base provider (RFC 8448 §3)', () => {
    const randomBytes = () => fromHex('b1580eeadf6dd589b8ef4f2d5652578cc810e9980191ec8d058308cea216a21e');
    const share = evpCrypto(libcrypto().calls, { ...node, randomBytes }).keyShare('x25519');
    expect(toHex(share.publicKey)).to.equal(
      'c9828876112095fe66762bdbf7c672e156d6cc253b833df1dd69b1b04e751f0f',
    );
  });

  it('throws for the key of a mask that has another size', () => {
    expect(() => evp.mask('aes-128-gcm', counting(32))).to.throw(RangeError, '16 bytes');
  });

  it("holds a session's keys in no more heap", () => {
    const program = bundled(new URL('weigh.ts', import.meta.url));
    const weights = JSON.parse(
      execFileSync(process.execPath, ['--expose-gc', program], { encoding: 'utf8' }),
    );
    // Objects grow in steps of 8 bytes, so half of that is room for noise alone.
    for (const part of ['aead', 'mask']) {
      expect(weights.evp[part], part).to.be.within(32, weights.node[part] + 4);
    }
  });
});
