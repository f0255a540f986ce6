import { expect } from 'chai';
import { serverAuth } from './support/credentials.js';
import { describePeer, meet } from './support/meeting.js';
import { openssl } from './support/openssl.js';

describePeer(openssl, 'old servers', () => {
  // DTLS 1.0 has no AEAD suite, so such a server gives up before it names its version in a ServerHello.
  it('says that a server may speak only DTLS 1.0', async () => {
    const flags = ['-dtls1', '-cipher', 'ALL:@SECLEVEL=0'];
    const { ours } = await meet(openssl, 'client', { ...serverAuth(), flags });
    expect((await ours.failed()).message).to.include('DTLS 1.0');
  });
});
