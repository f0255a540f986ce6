/* Pending unless BORINGSSL_DIR names a built tree of BoringSSL. */
import { expect } from 'chai';
import { memoryStore } from '../../index.js';
import { PSK } from '../support/world.js';
import { boringssl, outcomeAt } from './support/boringssl.js';
import { LEAVES, mutualAuth, serverAuth } from './support/credentials.js';
import { exportedBy } from './support/exporter.js';
import { connect, describePeer, exchange, inBothRoles, meet } from './support/meeting.js';
import { ourClient } from './support/ours.js';

const VERSIONS = ['1.2'];

const GROUPS = {
  1.2: ['x25519', 'p256', 'p384'],
  1.3: ['x25519mlkem768', 'x25519', 'p256', 'p384'],
};

/** Drops the `count`th datagram from `side`. */
function losing(side, count) {
  let seen = 0;
  return { drop: ({ from }) => from === side && ++seen === count };
}

for (const protocol of VERSIONS) {
  describePeer(boringssl, `DTLS ${protocol}`, () => {
    inBothRoles((role, theirRole) => {
      /** Only BoringSSL is held to the version, so that we have to follow it. */
      const setup = ({ theirs = {}, ...rest } = {}, credentials = serverAuth()) => ({
        ...credentials,
        [theirRole]: { ...credentials[theirRole], protocol, ...theirs },
        ...rest,
      });

      for (const group of GROUPS[protocol]) {
        it(`agrees on the cipher and the exported keys with ${group}`, async () => {
          const only = { groups: [group] };
          // Under 1.2 the groups also restrict the curve of an ECDSA certificate (RFC 8422 §5.1).
          const credentials = serverAuth(LEAVES.rsa);
          const { session, theirs } = await connect(boringssl, role, setup({ theirs: only }, credentials));
          const { cipher } = session.negotiated;
          expect(session.negotiated).to.include({ protocol, group });
          expect(await outcomeAt(theirs)).to.include({
            protocol,
            group,
            cipher,
            exported: exportedBy(session),
          });
        });
      }

      for (const [keyType, leaf] of Object.entries(LEAVES)) {
        it(`authenticates both sides with ${keyType} certificates`, async () => {
          const { session, theirs } = await connect(boringssl, role, setup({}, mutualAuth(leaf)));
          expect(session.peer.identity).to.deep.include({ pin: leaf.pin, verifiedBy: ['ca'] });
          expect(await outcomeAt(theirs)).to.include({ hasPeerCertificate: true });
        });
      }

      // Under 1.3 BoringSSL has only imported keys (RFC 9258), which never match a plain one.
      if (protocol === '1.2') {
        it('authenticates with a PSK', async () => {
          const credentials = { client: { psk: PSK }, server: { psk: PSK } };
          const { session } = await connect(boringssl, role, setup({}, credentials));
          expect(session.peer.identity.type).to.equal('psk');
        });
      }

      it('agrees on ALPN and SRTP', async () => {
        const agreed = { alpn: 'coap', srtp: 'SRTP_AES128_CM_HMAC_SHA1_80' };
        const offers = {
          ours: { alpn: ['ours', agreed.alpn], srtp: ['SRTP_AEAD_AES_128_GCM', agreed.srtp] },
          theirs: { alpn: ['theirs', agreed.alpn], srtp: ['SRTP_AEAD_AES_256_GCM', agreed.srtp] },
        };
        const { session, theirs } = await connect(boringssl, role, setup(offers));
        expect(session.negotiated).to.include(agreed);
        expect(await outcomeAt(theirs)).to.include(agreed);
      });

      it('exchanges flights in fragments', async () => {
        const narrow = { ours: { mtu: 300 }, theirs: { mtu: 300 } };
        const { relay } = await connect(boringssl, role, setup(narrow, mutualAuth(LEAVES.rsa)));
        expect(Math.max(...relay.packets.map(({ data }) => data.length))).to.be.within(250, 300);
      });

      for (const side of ['client', 'server']) {
        for (const count of [1, 2]) {
          it(`recovers from the loss of datagram ${count} from the ${side}`, async () => {
            const lossy = {
              ours: { retransmission: { initial: 100 } },
              flags: ['timeout=100'],
              path: losing(side, count),
              // So that even the shortest handshake has a second datagram from each side.
              theirs: { mtu: 300 },
            };
            const meeting = await meet(boringssl, role, setup(lossy, mutualAuth()));
            // Under 1.3 the client is done first, and BoringSSL drops data that overtakes the last flight.
            await outcomeAt(meeting.theirs);
            await exchange(meeting);
            expect(meeting.relay.packets.filter(({ dropped }) => dropped)).to.have.length(1);
          });
        }
      }

      it('resumes by ticket', async () => {
        const store = memoryStore();
        const resuming = role === 'client' ? { resumption: { store } } : {};
        const meeting = await connect(boringssl, role, setup({ ours: resuming }));
        const { theirs, relay } = meeting;
        let { ours } = meeting;
        if (role === 'client') {
          // Under 1.3 the ticket follows the handshake, and has arrived once we have acknowledged it.
          if (protocol === '1.3') await theirs.prints('idle\n');
          meeting.session.close();
          await theirs.prints('closed\n');
          ours = ourClient(relay.address, { ...serverAuth().client, ...resuming });
        } else {
          await theirs.prints('resumable\n');
          theirs.write('/reconnect\n');
          await ours.until(() => ours.sessions[1]);
        }
        await exchange({ ...meeting, ours });
        expect(ours.session.negotiated).to.include({ protocol, resumed: true });
        expect(await outcomeAt(theirs, 2)).to.include({ resumed: true, exported: exportedBy(ours.session) });
      });

      if (protocol === '1.3') {
        it('survives a HelloRetryRequest for another group', async () => {
          const lacking = role === 'client' ? { groups: ['p384'] } : { keyShares: [] };
          const { session, theirs } = await connect(boringssl, role, setup({ theirs: lacking }));
          expect(await outcomeAt(theirs)).to.include({ retried: true, exported: exportedBy(session) });
        });

        for (const [command, ourEpoch] of Object.entries({ '/update': 3, '/update requested': 4 })) {
          it(`follows the KeyUpdate of ${command}`, async () => {
            const meeting = await connect(boringssl, role, setup());
            const { theirs, relay } = meeting;
            theirs.write(`${command}\n`);
            await theirs.prints('write=4\n');
            // We change keys only once our own KeyUpdate is acknowledged (RFC 9147 §8).
            if (ourEpoch > 3) await theirs.prints(/received key_update\n[^]*sent ack/);
            // The first line may have left before that acknowledgement arrived.
            await exchange(meeting);
            await exchange(meeting);
            // RFC 9147 §4: a header's first byte ends in the low two bits of the epoch.
            const latest = (side) => relay.packets.findLast(({ from }) => from === side).data[0] % 4;
            expect([latest(role), latest(theirRole)]).to.deep.equal([ourEpoch % 4, 4 % 4]);
          });
        }
      }

      it('takes its close_notify', async () => {
        const { ours, theirs } = await meet(boringssl, role, setup());
        theirs.endInput();
        expect((await ours.closed()).reason).to.equal('peer');
      });
    });
  });
}
