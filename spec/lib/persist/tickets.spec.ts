import { expect } from 'chai';
import { nativeCrypto } from '../../../lib/crypto/native/index.js';
import { openTicket, rotatingTicketKeys, sealTicket } from '../../../lib/persist/tickets.js';
import { bytes } from '../../operators/support.js';
import { forAll } from '../codec/support.js';
import { anyBytes, contract, counting, embedded, toHex } from '../crypto/support.js';

const [KEY, OTHER_KEY, STATE] = [counting(32), counting(32, 2), counting(20, 0x40)];

contract('tickets', (crypto, peer) => {
  const ticket = sealTicket(crypto, KEY, STATE);

  it('open on any server that has the key, wherever that is in its list', () => {
    forAll(
      [anyBytes(32, 80), anyBytes(1, 300)],
      (key, state) => {
        const sealed = embedded(sealTicket(crypto, key, state));
        expect(openTicket(peer, [key, OTHER_KEY], sealed)).to.deep.equal(state);
        expect(openTicket(peer, [OTHER_KEY, key], sealed)).to.deep.equal(state);
      },
      10,
    );
  });

  it('do not open with another key, or with none', () => {
    expect(openTicket(crypto, [OTHER_KEY], ticket)).to.be.undefined;
    expect(openTicket(crypto, [], ticket)).to.be.undefined;
  });

  it('do not open with any one bit flipped', () => {
    for (let bit = 0; bit < 8 * ticket.length; bit++) {
      const forged = ticket.with(bit >> 3, ticket[bit >> 3] ^ (1 << (bit % 8)));
      expect(openTicket(crypto, [KEY], forged), `bit ${bit}`).to.be.undefined;
    }
  });

  it('do not open when cut at any byte, or made longer', () => {
    for (const end of ticket.keys()) {
      expect(openTicket(crypto, [KEY], ticket.subarray(0, end))).to.be.undefined;
    }
    expect(openTicket(crypto, [KEY], bytes(ticket, 0))).to.be.undefined;
  });

  it('each have a keystream of their own, since the nonce is fixed', () => {
    const [first, second] = [ticket, sealTicket(crypto, KEY, STATE)].map((one) =>
      toHex(one.subarray(17, -16)),
    );
    expect(new Set([first, second, toHex(STATE)]).size).to.equal(3);
  });
});

describe('rotatingTicketKeys', () => {
  const [crypto, LIFETIME] = [nativeCrypto(), 1000];
  function opens(sealedAt, openedAt, keys = rotatingTicketKeys(crypto, LIFETIME), otherKeys = keys) {
    const ticket = sealTicket(crypto, keys(sealedAt)[0], STATE);
    return openTicket(crypto, otherKeys(openedAt), ticket) !== undefined;
  }

  it('open a ticket for all of its lifetime, whenever it was sealed', () => {
    for (const time of [0, 1, 999, 1000, 1500]) {
      expect([opens(time, time), opens(time, time + LIFETIME)], `at ${time}`).to.deep.equal([true, true]);
    }
  });

  it('open none after two lifetimes, even if they were not used between (RFC 9325 §3.4)', () => {
    for (const time of [0, 1, 999]) expect(opens(time, time + 2 * LIFETIME), `at ${time}`).to.be.false;
  });

  it('seal with a new key in each lifetime, and keep the one before', () => {
    const keys = rotatingTicketKeys(crypto, LIFETIME);
    const [[first], [second, kept]] = [keys(999), keys(1000)];
    expect(second).to.not.deep.equal(first);
    expect(kept).to.deep.equal(first);
  });

  it("open no other server's ticket", () => {
    expect(opens(0, 0, undefined, rotatingTicketKeys(crypto, LIFETIME))).to.be.false;
  });
});
