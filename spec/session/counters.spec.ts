import { expect } from 'chai';
import { CLASSICAL, inEachVersion } from '../support/versions.js';
import { PSK } from '../support/world.js';

inEachVersion('a snapshot of the counters', ({ World }) => {
  it('is a plain copy of every total, which later events leave alone', () => {
    const world = new World();
    const server = world.server({ psk: (_, { text }) => (text === PSK.identity ? PSK.key : undefined) });
    const before = server.counts;

    const [leaving] = [0, 1].map(() => world.client({ psk: PSK, ...CLASSICAL }));
    world.advance(200);
    leaving.stop();
    world.client({ psk: { ...PSK, identity: 'stranger' }, ...CLASSICAL });
    world.link.client.subscribe((link) => link.send(Uint8Array.of(1), link.remote));
    world.advance(200);

    const zero = {
      sessions: 0,
      handshakes: 0,
      established: 0,
      imported: 0,
      retransmissions: 0,
      failures: {},
      drops: {},
    };
    expect(before).to.eql(zero);
    const { drops, ...totals } = JSON.parse(JSON.stringify(server.counts));
    expect(drops).to.include({ malformed: 1 });
    expect(totals).to.eql({
      sessions: 1,
      handshakes: 0,
      established: 2,
      imported: 0,
      retransmissions: 0,
      failures: { unknown_psk_identity: 1 },
    });
  });
});
