/*
 * Pending unless PION_PEER names the program of support/pion-peer.go, with a pion/dtls that has RFC 9853. pion has no
 * heartbeats, so nothing else could prove an address.
 */
import { expect } from 'chai';
import { filter, ReplaySubject, tap } from 'rxjs';
import { ContentType, formatAddress } from '../../index.js';
import { PROTOCOLS } from '../support/world.js';
import { LEAVES, presenting } from './support/credentials.js';
import { connect, describePeer, exchange, meet } from './support/meeting.js';
import { pion } from './support/pion.js';
import { awaited } from './support/wait.js';

const LARGE = `${'x'.repeat(1000)}\n`;

for (const protocol of PROTOCOLS) {
  describePeer(pion, `the return routability check in ${protocol}`, () => {
    for (const clientLength of [0, 5]) {
      const ids = clientLength > 0 ? 'IDs in both directions' : "the server's ID alone";

      it(`is answered by our client, which pion then follows, with ${ids}`, async () => {
        const responses = new ReplaySubject();
        const outbound = tap(
          ({ type }) => type === ContentType.returnRoutabilityCheck && responses.next(type),
        );
        const meeting = await connect(pion, 'client', {
          ours: { stages: { outbound } },
          server: { ...presenting(LEAVES.p256), protocol, idLength: 8 },
          client: { pin: LEAVES.p256.pin, connectionId: { length: clientLength } },
        });
        const { ours, session, theirs, relay } = meeting;
        expect(session.negotiated).to.include({ protocol });
        expect(session.negotiated.connectionId.returnRoutabilityCheck).to.be.true;
        const { to } = relay.changePort();
        // Its echo goes to the old port, and is lost.
        session.send('moved\n');
        await awaited(responses, () => 'our path_response');
        await exchange(meeting);
        await theirs.prints(`to ${formatAddress(to)}: line`);
        expect(ours.counts.drops).to.deep.equal({});
      });

      it(`is answered by pion, whose new port then gets more than its allowance, with ${ids}`, async () => {
        const { ours, relay } = await meet(pion, 'server', {
          server: { ...presenting(LEAVES.p256), connectionId: true },
          client: { protocol, idLength: clientLength },
        });
        const session = await ours.established();
        expect(session.negotiated).to.deep.include({
          protocol,
          heartbeat: { canPing: false, answer: false },
        });
        expect(session.negotiated.connectionId.returnRoutabilityCheck).to.be.true;
        await exchange({ ours, echoes: true });
        const move = relay.changePort();
        session.pipe(filter(({ type }) => type === 'migrated')).subscribe(() => session.send(LARGE));
        session.send('move\n');
        expect(await ours.emits('migrated')).to.deep.include(move);
        await ours.receives(LARGE);
        const last = relay.packets.slice(-4).map(({ from, data }) => [from, data.length > LARGE.length]);
        expect(last, 'the challenge, its answer, the message and its echo').to.deep.equal([
          ['server', false],
          ['client', false],
          ['server', true],
          ['client', true],
        ]);
        expect(ours.counts.drops).to.deep.equal({});
      });
    }
  });
}
