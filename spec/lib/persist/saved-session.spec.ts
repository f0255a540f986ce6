import { expect } from 'chai';
import fc from 'fast-check';
import { decodeSession, encodeSession } from '../../../lib/persist/saved-session.js';
import { bytes } from '../../operators/support.js';
import { anyUint, damaged, forAll } from '../codec/support.js';
import { anyBytes } from '../crypto/support.js';

describe('a saved session', () => {
  const optional = (arbitrary) => fc.option(arbitrary, { nil: undefined });
  const anySession = fc.record({
    version: anyUint(16),
    suite: anyUint(16),
    group: optional(fc.integer({ min: 1, max: 0xffff })),
    fragmentLength: optional(fc.constantFrom(512, 1024, 2048, 4096)),
    created: anyUint(48),
    expires: anyUint(48),
    secret: anyBytes(48),
    servername: optional(fc.stringMatching(/^[a-z0-9.-]{1,40}$/)),
    peer: fc.oneof(
      fc.constant({ type: 'anonymous' }),
      fc.record({ type: fc.constant('psk'), identity: anyBytes(0, 20), keyCheck: anyBytes(32) }),
      fc.record({
        type: fc.constant('x509'),
        chain: fc.array(anyBytes(1, 20), { minLength: 1, maxLength: 3 }),
      }),
    ),
    sessionId: anyBytes(0, 32),
    ticket: anyBytes(0, 40),
  });
  const anyEncoding = anySession.map(encodeSession);

  it('is read back as it was written, and shares no memory with the store', () => {
    forAll(
      [anySession],
      (session) => {
        const stored = Buffer.from(encodeSession(session));
        const read = decodeSession(stored);
        stored.fill(0);
        expect(read).to.deep.equal(session);
      },
      100,
    );
  });

  it('has its times rounded down, since a scheduler may count in fractions', () => {
    forAll(
      [anySession],
      (session) => {
        const read = decodeSession(encodeSession({ ...session, created: 1.9, expires: 2.9 }));
        expect(read).to.include({ created: 1, expires: 2 });
      },
      1,
    );
  });

  it('reads as undefined when cut at any byte, made longer, or of another format', () => {
    forAll(
      [anyEncoding],
      (stored) => {
        for (const end of stored.keys()) expect(decodeSession(stored.subarray(0, end))).to.be.undefined;
        for (const junk of [bytes(stored, 0), stored.with(0, 0), stored.with(0, 2)]) {
          expect(decodeSession(junk)).to.be.undefined;
        }
      },
      10,
    );
  });

  it('reads as undefined with an unknown type of identity, no certificate or no secret', () => {
    forAll(
      [anySession],
      (session) => {
        for (const change of [{ peer: { type: 'x509', chain: [] } }, { secret: bytes() }]) {
          expect(decodeSession(encodeSession({ ...session, ...change }))).to.be.undefined;
        }
        const bare = encodeSession({
          ...session,
          peer: { type: 'anonymous' },
          sessionId: bytes(),
          ticket: bytes(),
        });
        expect(decodeSession(bare.with(-4, 3))).to.be.undefined;
      },
      5,
    );
  });

  it('never throws on damaged bytes', () => {
    let refused = 0;
    forAll([damaged(anyEncoding)], (junk) => (refused += decodeSession(junk) === undefined));
    expect(refused).to.be.above(100);
  });
});
