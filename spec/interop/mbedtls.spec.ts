/*
 * Pending unless MBEDTLS_PROGRAMS names the directory of Mbed TLS 3.5's `ssl_server2` and `ssl_client2`.
 *
 * The port changes only with us as server: `ssl_server2` connects its socket to the client's first address.
 */
import { expect } from 'chai';
import { firstValueFrom } from 'rxjs';
import { memorySessionStore } from '../../index.js';
import { PSK } from '../support/world.js';
import { hex } from './support/credentials.js';
import { mbedtls, takeTurn } from './support/mbedtls.js';
import { describePeer, inBothRoles, meet } from './support/meeting.js';
import { ourClient } from './support/ours.js';
import { recordsFrom } from './support/relay.js';

const CIPHERS = [
  'TLS_PSK_WITH_AES_128_GCM_SHA256',
  'TLS_PSK_WITH_AES_128_CCM_8',
  'TLS_PSK_WITH_CHACHA20_POLY1305_SHA256',
];

/** The length of the ID that we ask for, and the ID that Mbed TLS asks for. */
const BOTH_WAYS = { length: 8, theirId: 'dead' };
const DIRECTIONS = {
  'in both directions': BOTH_WAYS,
  'towards us': { length: 8, theirId: '' },
  'towards Mbed TLS': { length: 0, theirId: 'dead' },
};

function withIds(role, { length, theirId }, { ours = {}, flags = [] }) {
  const [fromUs, fromThem] = [theirId.length / 2, length];
  const [client, server] = role === 'client' ? [fromUs, fromThem] : [fromThem, fromUs];
  return meet(mbedtls, role, {
    ours: { connectionId: { length }, ...ours },
    flags: ['cid=1', `cid_val=${theirId}`, ...flags],
    path: { idLengths: { client, server } },
  });
}

/** The distinct IDs on the protected records from `side`, with '' for a record of the plain format. */
function idsFrom(relay, side) {
  const records = relay.packets.flatMap(({ from, records }) => (from === side ? records : []));
  return [...new Set(records.filter(({ epoch }) => epoch > 0).map(({ id }) => hex(id)))];
}

/** Takes two turns from the `count`th on, between which the port changes if we can follow it. */
async function twoTurns(meeting, role, count) {
  const { ours, relay } = meeting;
  const { connectionId } = (await ours.established()).negotiated;
  const follows = role === 'server' && connectionId.ours.length > 0;
  let move;
  await takeTurn(meeting, role, count, () => follows && (move = relay.changePort()));
  await takeTurn(meeting, role, count + 1);
  if (!follows) return;
  expect(await ours.emits('migrated')).to.deep.include(move);
  expect(ours.session.peer.address).to.deep.equal(move.to);
}

describePeer(mbedtls, 'Connection ID', () => {
  inBothRoles((role, theirRole) => {
    for (const cipher of CIPHERS) {
      for (const [direction, ids] of Object.entries(DIRECTIONS)) {
        const moving = role === 'server' && ids.length > 0 ? ', across a change of port' : '';
        it(`carries data with ${cipher} and IDs ${direction}${moving}`, async () => {
          const meeting = await withIds(role, ids, { ours: { ciphers: [cipher] }, flags: ['exchanges=2'] });
          await twoTurns(meeting, role, 1);
          const { ours, relay } = meeting;
          expect((await ours.closed()).reason).to.equal('peer');
          const { connectionId } = ours.session.negotiated;
          expect(connectionId.ours).to.have.length(ids.length);
          expect(idsFrom(relay, role)).to.deep.equal([ids.theirId]);
          expect(idsFrom(relay, theirRole)).to.deep.equal([hex(connectionId.ours)]);
        });
      }
    }

    for (const etm of [1, 0]) {
      for (const [direction, ids] of Object.entries(DIRECTIONS)) {
        it(`carries data with CBC, ${etm ? 'with' : 'without'} Encrypt-then-MAC, and IDs ${direction}`, async () => {
          const ours = { ciphers: ['TLS_PSK_WITH_AES_128_CBC_SHA256'] };
          const meeting = await withIds(role, ids, { ours, flags: ['exchanges=2', `etm=${etm}`] });
          await twoTurns(meeting, role, 1);
          expect(meeting.ours.session.negotiated.encryptThenMac).to.equal(etm === 1);
          expect(idsFrom(meeting.relay, role)).to.deep.equal([ids.theirId]);
        });
      }
    }

    it('does without when Mbed TLS has it switched off', async () => {
      const meeting = await meet(mbedtls, role, { ours: { connectionId: { length: 8 } } });
      await takeTurn(meeting, role, 1);
      expect(meeting.ours.session.negotiated.connectionId).to.be.undefined;
    });

    it('takes up the new ID of a renegotiation that Mbed TLS starts', async () => {
      const meeting = await withIds(role, BOTH_WAYS, {
        ours: { renegotiation: true },
        flags: ['exchanges=3', 'renegotiation=1', 'renegotiate=1', 'cid_val_renego=beef'],
      });
      await takeTurn(meeting, role, 1);
      await meeting.ours.emits('renegotiated');
      await twoTurns(meeting, role, 2);
      expect(idsFrom(meeting.relay, role)).to.deep.equal(['dead', 'beef']);
    });

    it('keeps the IDs in a renegotiation that we start', async () => {
      const meeting = await withIds(role, BOTH_WAYS, { flags: ['exchanges=2', 'renegotiation=1'] });
      const session = await meeting.ours.established();
      await firstValueFrom(session.renegotiate());
      await twoTurns(meeting, role, 1);
      expect(recordsFrom(meeting.relay, role, 'tls12_cid').at(-1).epoch).to.equal(2);
      expect(idsFrom(meeting.relay, role)).to.deep.equal(['dead']);
    });
  });

  for (const [means, tickets] of Object.entries({ 'session ID': 0, ticket: 1 })) {
    it(`resumes by ${means} as client`, async () => {
      const ours = { connectionId: { length: 8 }, resumption: { store: memorySessionStore() } };
      const first = await withIds('client', BOTH_WAYS, { ours, flags: [`tickets=${tickets}`] });
      await takeTurn(first, 'client', 1);
      await first.ours.closed();
      await first.theirs.prints(/Closing the connection.*Waiting for a remote connection/s);

      const second = { ...first, ours: ourClient(first.relay.address, { psk: PSK, ...ours }) };
      await takeTurn(second, 'client', 1);
      expect(second.ours.session.negotiated.resumed).to.be.true;
      expect(idsFrom(first.relay, 'client')).to.deep.equal(['dead']);
      expect(idsFrom(first.relay, 'server'), 'a fresh ID for each session').to.have.length(2);
    });

    it(`resumes by ${means} as server, and then follows a change of port`, async () => {
      const flags = [`tickets=${tickets}`, 'reconnect=1'];
      const meeting = await withIds('server', BOTH_WAYS, { flags });
      const { ours, relay } = meeting;
      await takeTurn(meeting, 'server', 1);
      await ours.until(() => ours.sessions[1]);
      let move;
      await takeTurn(meeting, 'server', 2, () => (move = relay.changePort()));
      expect(ours.session.negotiated.resumed).to.be.true;
      // All that it sends from the new port is its close_notify.
      expect((await ours.emits('closed', 2)).reason).to.equal('peer');
      expect(await ours.emits('migrated')).to.deep.include(move);
      expect(idsFrom(relay, 'client'), 'a fresh ID for each session').to.have.length(2);
    });
  }
});
