import { expect } from 'chai';
import { portableCrypto } from '../../index.js';
import { nativeCrypto } from '../../lib/crypto/native/index.js';
import { SUITES } from '../../lib/messages/suites.js';
import { tunedCrypto } from '../../lib/platform/node.js';
import { HAS_TUNED_PATH } from '../lib/foreign/support.js';
import { authority, issue } from '../support/pki.js';
import { PSK, World } from '../support/world.js';

describe('algorithms', () => {
  const leaves = {};
  let ca;

  before(async () => {
    ca = await authority();
    for (const keyType of ['p256', 'p384', 'p521', 'ed25519', 'rsa']) {
      const { cert, key } = await issue(ca, { keyType });
      leaves[keyType] = { cert, key };
    }
  });

  const providers = { native: nativeCrypto(), portable: portableCrypto(), tuned: tunedCrypto() };

  for (const [serverSide, clientSide] of [
    ['native', 'portable'],
    ['portable', 'native'],
    ...(HAS_TUNED_PATH ? [['tuned', 'portable']] : []),
  ]) {
    describe(`between a ${serverSide} server and a ${clientSide} client`, () => {
      async function pair(serverOptions, clientOptions) {
        const world = new World();
        const server = world.server({ ...serverOptions, crypto: providers[serverSide] });
        const client = world.client({ ...clientOptions, crypto: providers[clientSide] });
        await world.until(() => client.session ?? client.error);
        return { world, server, client };
      }

      for (const { name, keyExchange } of SUITES) {
        it(`carries data with ${name}`, async () => {
          const { world, server, client } = await pair(
            { psk: PSK, ...leaves[keyExchange === 'ecdhe_rsa' ? 'rsa' : 'p256'] },
            { psk: PSK, ca: ca.cert, ciphers: [name] },
          );
          expect(world.echoes(client)).to.be.true;
          expect(client.session.negotiated.cipher).to.equal(name);
          expect(server.session.negotiated).to.deep.equal(client.session.negotiated);
        });
      }

      for (const group of ['x25519', 'p256', 'p384', 'p521']) {
        it(`agrees on a key in ${group}`, async () => {
          const { world, client } = await pair({ ...leaves.p256, groups: [group] }, { ca: ca.cert });
          expect(world.echoes(client)).to.be.true;
          expect(client.session.negotiated.group).to.equal(group);
        });
      }

      for (const keyType of ['p256', 'p384', 'p521', 'ed25519', 'rsa']) {
        it(`field case 30: authenticates both sides with ${keyType} keys and the extended master secret`, async () => {
          const both = { ...leaves[keyType], ca: ca.cert };
          const { world, server, client } = await pair(both, both);
          expect(world.echoes(client)).to.be.true;
          for (const { session } of [server, client]) {
            expect(session.negotiated.extendedMasterSecret).to.be.true;
            expect(session.peer.identity.verifiedBy).to.deep.equal(['ca']);
            expect(session.peer.identity.chain[0].publicKey.type).to.equal(keyType);
          }
        });
      }
    });
  }

  it("gives ChaCha20 to a client that ranks it first, unless the order is the user's", () => {
    const ciphers = ['TLS_PSK_WITH_CHACHA20_POLY1305_SHA256', 'TLS_PSK_WITH_AES_128_GCM_SHA256'];
    const agreed = (server, client) =>
      new World().connect({ psk: PSK, ...server }, { psk: PSK, ciphers: client }).client.session.negotiated
        .cipher;
    expect(agreed({}, ciphers)).to.equal(ciphers[0]);
    expect(agreed({}, ciphers.toReversed())).to.equal(ciphers[1]);
    expect(agreed({ ciphers: ciphers.toReversed() }, ciphers)).to.equal(ciphers[1]);
    expect(agreed({}, [ciphers[0], 'TLS_ECDHE_PSK_WITH_AES_128_GCM_SHA256'])).to.contain('ECDHE');
  });
});
