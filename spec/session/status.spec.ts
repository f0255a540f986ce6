import { expect } from 'chai';
import { filter, map } from 'rxjs';
import { messages } from '../../index.js';
import { ContentType, DTLS_1_2 } from '../../lib/record/record.js';
import { observe } from '../support/marbles.js';
import { inEachVersion } from '../support/versions.js';
import { encodeRecord, fromClient, SERVER } from '../support/wire.js';
import { PSK } from '../support/world.js';

const QUIET = { psk: PSK, heartbeat: { idle: Infinity } };

inEachVersion('session.status', ({ World }) => {
  /** The client probes one second after the start, and `seen` has each status with its time since then. */
  function start(heartbeat = {}) {
    const world = new World();
    const pair = world.connect(QUIET, { psk: PSK, heartbeat: { idle: 1000, ...heartbeat } });
    pair.server.session.send('now');
    world.advance(10);
    const since = world.clock.now();
    const seen = observe(
      pair.client.session.status.pipe(map((one) => `${world.clock.now() - since} ${one}`)),
    );
    return { world, seen, ...pair };
  }

  it('is alive at once, and says so no more while heartbeats are answered', () => {
    const { world, seen, client } = start();
    world.advance(10_000);
    expect(client.liveness).to.have.length.above(5);
    expect(seen.values).to.deep.equal(['0 alive']);
  });

  it('is silent once, however often the request is repeated, and then closed', () => {
    const { world, seen } = start();
    world.link.configure({ loss: 1 });
    world.advance(100_000);
    expect(seen.values).to.deep.equal(['0 alive', '2000 silent', '64000 closed']);
    expect(seen.completed).to.be.true;
  });

  it('is alive again with the first message, though no heartbeat gets through', () => {
    const { world, seen, server, client } = start();
    world.link.configure({ intercept: (packet) => (fromClient(packet) ? [] : [packet.data]) });
    world.advance(5000);
    server.session.send('still here');
    world.advance(10);
    expect(seen.values).to.deep.equal(['0 alive', '2000 silent', '5010 alive']);
    expect(client.liveness.at(-1).state).to.equal('silent');
  });

  it('is not revived by a record that anyone could have sent', () => {
    const { world, seen, server } = start();
    world.link.configure({ loss: 1 });
    world.advance(3000);
    for (const epoch of [0, 1]) {
      const header = { type: ContentType.heartbeat, version: DTLS_1_2, epoch, sequence: 99 };
      world.link.inject({
        data: encodeRecord({ ...header, payload: new Uint8Array(40) }),
        from: SERVER,
        to: server.session.peer.address,
      });
    }
    world.advance(100);
    expect(seen.values).to.deep.equal(['0 alive', '2000 silent']);
  });

  it('tells a late subscriber how things stand', () => {
    const world = new World();
    const { session } = world.connect(QUIET, { psk: PSK, heartbeat: { idle: 1000 } }).client;
    world.link.configure({ loss: 1 });
    world.advance(3000);
    expect(observe(session.status).values).to.deep.equal(['silent']);
    session.close();
    expect(observe(session.status)).to.deep.include({ values: ['closed'], completed: true });
  });

  it('takes no waiting message', () => {
    const { world, server, client } = start();
    client.session.pause();
    server.session.send('kept');
    world.advance(10);
    observe(client.session.status);
    const read = observe(client.session.pipe(messages('utf8')));
    client.session.resume();
    expect(read.values).to.deep.equal(['kept']);
  });

  it('ends up alive for every subscriber, if one of them draws an answer at once', () => {
    const { world, client } = start();
    client.session.status.pipe(filter((one) => one === 'silent')).subscribe(() => {
      world.link.configure({ loss: 0, delay: 0 });
      client.session.send('anyone?');
    });
    const second = observe(client.session.status);
    world.link.configure({ loss: 1 });
    world.advance(2500);
    expect(second.values).to.deep.equal(['alive', 'silent', 'alive']);
  });

  for (const [deadline, repeats] of [
    [500, 0],
    [1499, 0],
    [1500, 1],
    [3000, 1],
    [3001, 1],
    [5000, 2],
    [200_000, 8],
  ]) {
    it(`is closed at a heartbeat.deadline of ${deadline} ms, after ${repeats} retransmissions`, () => {
      const { world, seen, client } = start({ deadline });
      world.link.configure({ loss: 1 });
      world.advance(300_000);
      expect(seen.values.at(-1)).to.equal(`${1000 + deadline} closed`);
      expect(client.liveness.filter(({ state }) => state === 'silent')).to.have.length(repeats);
      expect(client.error.code).to.equal('peer_dead');
    });
  }
});
