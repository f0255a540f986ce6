import { expect } from 'chai';
import { Capacity } from '../../../lib/admission/capacity.js';

describe('Capacity', () => {
  const limitedTo = (limits) =>
    new Capacity({ handshakes: Infinity, sessions: Infinity, perHost: Infinity, ...limits });

  it('refuses any handshake at limits.handshakes, until one ends', () => {
    const capacity = limitedTo({ handshakes: 1 });
    capacity.countHandshake(1);
    expect(capacity.refusal('a', false).code).to.equal('server_full');
    expect(capacity.refusal('a', true).message).to.contain('limits.handshakes, which is 1');
    capacity.countHandshake(-1);
    expect(capacity.refusal('a', false)).to.be.undefined;
  });

  for (const limit of ['sessions', 'perHost']) {
    it(`refuses a new peer at limits.${limit} until one leaves, but not a known one`, () => {
      const capacity = limitedTo({ [limit]: 2 });
      capacity.countPeer('a', 1);
      capacity.countPeer('a', 1);
      expect(capacity.refusal('a', false).message).to.contain(`limits.${limit}, which is 2`);
      expect(capacity.refusal('a', true)).to.be.undefined;
      capacity.countPeer('a', -1);
      expect(capacity.refusal('a', false)).to.be.undefined;
    });
  }

  it('counts each host apart for perHost, and all together for sessions', () => {
    const capacity = limitedTo({ perHost: 1, sessions: 2 });
    capacity.countPeer('a', 1);
    expect(capacity.refusal('b', false)).to.be.undefined;
    capacity.countPeer('b', 1);
    expect(capacity.refusal('c', false).message).to.contain('limits.sessions');
  });
});
