import { readFileSync } from 'node:fs';
import { expect } from 'chai';
import { decodeSession } from '../../../lib/resumption/saved-session.js';
import { openTicket } from '../../../lib/resumption/tickets.js';
import { bytes } from '../../operators/support.js';
import { contract, counting, fromHex } from '../crypto/support.js';

/** Users' stores and peers hold such bytes. A new format gets new fixtures, and these never change. */
const fixture = (name) =>
  fromHex(
    readFileSync(new URL(`../../fixtures/stored/${name}.hex`, import.meta.url), 'utf8').replace(/\s/g, ''),
  );

const COMMON = {
  version: 0xfefd,
  group: undefined,
  fragmentLength: undefined,
  created: Date.UTC(2026, 0, 1),
  expires: Date.UTC(2026, 0, 2),
  secret: counting(48),
  servername: undefined,
  sessionId: bytes(),
  ticket: bytes(),
};
const PSK = {
  ...COMMON,
  suite: 0xc0a8,
  fragmentLength: 512,
  peer: { type: 'psk', identity: new TextEncoder().encode('sensor-7'), keyCheck: counting(32, 0x40) },
};
const X509 = {
  ...COMMON,
  suite: 0xc02b,
  group: 29,
  servername: 'example.com',
  // The format does not look into a certificate.
  peer: { type: 'x509', chain: [counting(300, 0x30), counting(20, 0x60)] },
};

const SESSIONS = {
  'client-psk': { ...PSK, sessionId: counting(32, 0x80) },
  'client-x509': { ...X509, sessionId: counting(32, 0x80), ticket: counting(260, 0xa0) },
  'server-psk': PSK,
  'server-x509': X509,
  'server-anonymous': { ...X509, peer: { type: 'anonymous' } },
};

describe('saved sessions of format 1', () => {
  for (const [name, session] of Object.entries(SESSIONS)) {
    it(`still open whole: ${name}`, () => {
      expect(decodeSession(fixture(`saved-session-v1-${name}`))).to.deep.equal(session);
    });
  }
});

describe('a saved session of format 2', () => {
  it('still opens whole', () => {
    const session = {
      ...SESSIONS['client-x509'],
      version: 0xfefc,
      suite: 0x1301,
      group: undefined,
      ageOffset: 0xdeadbeef,
    };
    expect(decodeSession(fixture('saved-session-v2-client'))).to.deep.equal(session);
  });
});

contract('a ticket of format 1', (crypto) => {
  it('still opens whole with its key', () => {
    const state = openTicket(crypto, [fixture('ticket-v1-key')], fixture('ticket-v1'));
    expect(decodeSession(state)).to.deep.equal(PSK);
  });
});
