import { expect } from 'chai';
import { completeGet } from './support/coap.js';
import { libcoap } from './support/libcoap.js';
import { describePeer, meet } from './support/meeting.js';

const CIPHER = 'TLS_PSK_WITH_AES_128_CCM_8';
const psk = { identity: 'sensor-7', key: Buffer.from('sixteen byte key') };
const SETUP = { client: { psk }, server: { psk }, ours: { ciphers: [CIPHER] } };

for (const peer of ['openssl', 'gnutls'].map(libcoap)) {
  describePeer(peer, `a GET with ${CIPHER}`, () => {
    it('is answered by coap-server', async () => {
      const session = await completeGet(await meet(peer, 'client', SETUP), 'client');
      expect(session.negotiated.cipher).to.equal(CIPHER);
    });

    it('is answered for coap-client', async () => {
      const session = await completeGet(await meet(peer, 'server', SETUP), 'server');
      expect(session.negotiated.cipher).to.equal(CIPHER);
      expect(session.peer.identity.text).to.equal(psk.identity);
    });
  });
}
