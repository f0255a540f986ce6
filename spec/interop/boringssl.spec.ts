/* Pending unless BORINGSSL_DIR names a built tree of BoringSSL. */
import { expect } from 'chai';
import { firstValueFrom, map, take, tap, timeout, toArray } from 'rxjs';
import { memorySessionStore, messages } from '../../index.js';
import { issue } from '../support/pki.js';
import { PSK } from '../support/world.js';
import { boringssl, outcomeAt } from './support/boringssl.js';
import { CA, LEAVES, mutualAuth, serverAuth } from './support/credentials.js';
import { exportedBy } from './support/exporter.js';
import { connect, describePeer, exchange, inBothRoles, meet } from './support/meeting.js';
import { ourClient } from './support/ours.js';
import { recordsFrom } from './support/relay.js';

const VERSIONS = ['1.2', '1.3'];

const GROUPS = {
  1.2: ['x25519', 'p256', 'p384', 'p521'],
  1.3: ['x25519mlkem768', 'x25519', 'p256', 'p384', 'p521'],
};

/** BoringSSL has no CCM. */
const SUITES_13 = ['TLS_AES_128_GCM_SHA256', 'TLS_AES_256_GCM_SHA384', 'TLS_CHACHA20_POLY1305_SHA256'];

const PADDING = 8000;
const LARGE_LEAF = await issue(CA, { padding: PADDING });

/** Of the latest record that `side` has sent, modulo 4. */
const epochOf = (relay, side) => recordsFrom(relay, side, 'unified').at(-1).epoch;

/** Drops the `count`th datagram from `side`, of those that it `counts`. */
function losing(side, count, counts = (packet) => Boolean(packet)) {
  let seen = 0;
  return { drop: (packet) => packet.from === side && counts(packet) && ++seen === count };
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
          // BoringSSL's default groups lack P-521, and under 1.2 they restrict the curve of a certificate.
          const all = { theirs: { groups: GROUPS[protocol] } };
          const { session, theirs } = await connect(boringssl, role, setup(all, mutualAuth(leaf)));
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
        const store = memorySessionStore();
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
            // A KeyUpdate that BoringSSL has had to queue behind its tickets no longer asks for ours.
            await theirs.prints('idle\n');
            theirs.write(`${command}\n`);
            await theirs.prints('write=4\n');
            // We change keys only once our own KeyUpdate is acknowledged (RFC 9147 §8).
            if (ourEpoch > 3) await theirs.prints(/received key_update\n[^]*sent ack/);
            // The first line may have left before that acknowledgement arrived.
            await exchange(meeting);
            await exchange(meeting);
            expect([epochOf(relay, role), epochOf(relay, theirRole)]).to.deep.equal([ourEpoch % 4, 4 % 4]);
          });
        }

        it('has its KeyUpdates answered, until the epoch bits have wrapped', async () => {
          const meeting = await connect(boringssl, role, setup());
          const { session, theirs, relay } = meeting;
          for (const epoch of [4, 5, 6, 7, 8]) {
            await firstValueFrom(session.renegotiate());
            await exchange(meeting);
            await theirs.prints(`epochs read=${epoch} write=${epoch}\n`);
            await exchange(meeting);
            expect([epochOf(relay, role), epochOf(relay, theirRole)]).to.deep.equal([epoch % 4, epoch % 4]);
          }
        });

        it('repeats a KeyUpdate that is lost', async () => {
          let isArmed = false;
          const lossy = { ours: { retransmission: { initial: 200 } }, path: losing(role, 1, () => isArmed) };
          const meeting = await connect(boringssl, role, setup(lossy));
          await meeting.theirs.prints('idle\n');
          isArmed = true;
          const { retransmissions } = meeting.ours.counts;
          await firstValueFrom(meeting.session.renegotiate());
          expect(meeting.ours.counts.retransmissions).to.be.above(retransmissions);
          await exchange(meeting);
          expect(meeting.relay.packets.filter(({ dropped }) => dropped)).to.have.length(1);
          expect(epochOf(meeting.relay, role)).to.equal(4 % 4);
        });

        for (const cipher of SUITES_13) {
          it(`carries data with ${cipher}`, async () => {
            const { session, theirs } = await connect(
              boringssl,
              role,
              setup({ ours: { ciphers: [cipher] } }),
            );
            expect(await outcomeAt(theirs)).to.include({ cipher, exported: exportedBy(session) });
          });
        }

        it('settles on the hybrid group when BoringSSL has it beside X25519', async () => {
          const both = { groups: ['x25519mlkem768', 'x25519'] };
          const { theirs } = await connect(boringssl, role, setup({ theirs: both }));
          expect(await outcomeAt(theirs)).to.include({ group: 'x25519mlkem768' });
        });

        // The receiver's timer is the shorter, so that its ACK comes before the sender's repetition.
        for (const [sender, side, initial, theirWait] of [
          ['we repeat', role, 60_000, 2000],
          ['BoringSSL repeats', theirRole, 1000, 3000],
        ]) {
          it(`sees to it that ${sender} only the lost part of a flight`, async () => {
            const isFull = ({ data, records }) => data.length > 1000 && records[0].type === 'unified';
            const lossy = {
              ours: { retransmission: { initial } },
              flags: [`timeout=${theirWait}`],
              path: losing(side, 2, isFull),
            };
            const meeting = await meet(boringssl, role, setup(lossy, mutualAuth(LARGE_LEAF)));
            await outcomeAt(meeting.theirs);
            await exchange(meeting);
            const flight = recordsFrom(meeting.relay, side, 'unified').filter(({ epoch }) => epoch === 2);
            const sent = Buffer.concat(flight.map(({ body }) => body));
            expect(meeting.relay.packets.filter(({ dropped }) => dropped)).to.have.length(1);
            expect(sent.length).to.be.within(PADDING + 1000, 1.6 * PADDING);
          });
        }

        it('carries more records each way than the 16 bits of a header can number', async function () {
          this.timeout(300_000);
          const [total, inFlight] = [2 ** 16 + 100, 32];
          const { ours, theirs } = await meet(boringssl, role, setup({ flags: ['echo'] }));
          const session = await ours.established();
          await outcomeAt(theirs);
          let sent = 0;
          const send = () => sent < total && session.send(String(sent++));
          const echoes = session.pipe(
            messages(),
            tap(send),
            map((data) => Number(Buffer.from(data))),
          );
          const all = firstValueFrom(echoes.pipe(timeout({ each: 10_000 }), take(total), toArray()));
          while (sent < inFlight) send();
          expect((await all).findIndex((number, index) => number !== index)).to.equal(-1);
        });
      }

      it('takes its close_notify', async () => {
        const { ours, theirs } = await meet(boringssl, role, setup());
        theirs.endInput();
        expect((await ours.closed()).reason).to.equal('peer');
      });
    });
  });
}
