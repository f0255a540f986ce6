import { expect } from 'chai';
import sinon from 'sinon';
import { dtlsServer, portableCrypto } from '../../index.js';
import { EvpAead } from '../../lib/crypto/evp/aead.js';
import { udpListen } from '../../transports/udp.js';
import { LiveEndpoint, ourClient } from '../interop/support/ours.js';
import { LOOPBACK } from '../interop/support/sockets.js';
import { tearDown } from '../interop/support/teardown.js';
import { PROTOCOLS, PSK } from '../support/world.js';
import { requireTunedPlatform } from './udp-support.js';

for (const protocol of PROTOCOLS) {
  describe(`the records of a server of ${protocol} on UDP`, () => {
    before(requireTunedPlatform);
    afterEach(tearDown);
    afterEach(() => sinon.restore());

    /** How many records one message takes through EVP. */
    async function openedByEvp(listening, options) {
      const transport = udpListen({ host: LOOPBACK, port: 0, ...listening });
      const server = new LiveEndpoint(transport, dtlsServer, { psk: PSK, ...options });
      const session = await ourClient(await server.bound(), { psk: PSK, protocol }).established();
      await server.established();
      const open = sinon.spy(EvpAead.prototype, 'open');
      session.send('hello');
      await server.receives('hello');
      return open.returnValues.filter((bytes) => Buffer.from(bytes).includes('hello')).length;
    }

    it('are opened through EVP by default', async () => {
      expect(await openedByEvp()).to.equal(1);
    });

    it('are not with tuned: false', async () => {
      expect(await openedByEvp({ tuned: false })).to.equal(0);
    });

    it('are not if the user has chosen a provider', async () => {
      expect(await openedByEvp({}, { crypto: portableCrypto() })).to.equal(0);
    });
  });
}
