import { expect } from 'chai';
import { map } from 'rxjs';
import { HelloQueue } from '../../lib/admission/hello-queue.js';
import { PROTOCOLS, PSK, World } from '../support/world.js';

for (const protocol of PROTOCOLS) {
  describe(`a server of ${protocol}, when a crowd starts at once`, () => {
    let world, server;
    /** As in Node, a timer of no delay runs in the next turn, which comes after `turn` milliseconds. */
    function listen(traits = { jitter: true }, turn = 1) {
      world = new World({ protocol });
      const scheduler = {
        now: () => world.clock.now(),
        schedule: (work, delay = 0, state) => world.clock.schedule(work, delay || turn, state),
      };
      const transport = world.link.server.pipe(map((link) => ({ ...link, ...traits })));
      server = world.server({ psk: PSK, scheduler, groups: ['x25519'] }, transport);
    }
    const crowd = (size) =>
      Array.from({ length: size }, () => world.client({ psk: PSK, groups: ['x25519'] }));
    const begun = () => server.counts.handshakes + server.counts.established;

    it('begins eight handshakes in a turn, in the order of their hellos, and loses none', () => {
      listen();
      const clients = crowd(20);
      expect([30, 1, 1].map((time) => (world.advance(time), begun()))).to.deep.equal([8, 16, 20]);
      world.advance(100);
      expect(server.sessions.map(({ peer }) => peer.address.port)).to.deep.equal(
        clients.map((_, at) => 1024 + at),
      );
      expect([server.counts.retransmissions, server.counts.drops]).to.deep.equal([0, {}]);
    });

    it('answers an established session meanwhile, without delay', () => {
      listen(undefined, 100);
      const [first] = crowd(1);
      world.advance(100);
      crowd(40);
      world.advance(30);
      expect([world.echoes(first, 20), begun() < 20]).to.deep.equal([true, true]);
    });

    it('gives a hello that is repeated while it waits no second handshake', () => {
      listen(undefined, 2000);
      const clients = crowd(20);
      world.advance(10_000);
      expect(clients.every(({ session }) => session?.isOpen)).to.equal(true);
      expect([server.counts.established, server.failures]).to.deep.equal([20, []]);
    });

    it('keeps no client waiting that comes alone', () => {
      listen();
      for (let count = 1; count <= 20; count++) {
        crowd(1);
        world.advance(30);
        expect(begun()).to.equal(count);
      }
    });

    it('leaves no timer and begins no handshake once it has stopped', () => {
      listen(undefined, 100);
      const clients = crowd(20);
      world.advance(30);
      server.stop();
      for (const client of clients) client.stop();
      expect([begun(), world.clock.pending]).to.deep.equal([0, 0]);
    });

    it('does not pace a link that expects no crowd', () => {
      listen({});
      crowd(20);
      world.advance(30);
      expect(begun()).to.equal(20);
    });
  });
}

describe('HelloQueue', () => {
  const hello = (port, issued = 0, size = 200) => ({
    from: { host: '192.0.2.1', port },
    issued,
    payload: { length: size },
  });

  it("keeps an address's place, for its hello with the newest cookie", () => {
    const queue = new HelloQueue();
    const hellos = [hello(1, 5), hello(2), hello(1, 7), hello(1, 6)];
    for (const one of hellos) queue.add(one);
    expect([queue.take(), queue.take(), queue.take()]).to.have.ordered.members([
      hellos[2],
      hellos[1],
      undefined,
    ]);
  });

  it('refuses what passes 32 MiB, and has room again when one is taken', () => {
    const queue = new HelloQueue();
    const add = (port) => queue.add(hello(port, 0, 15 * 1024));
    expect(Array.from({ length: 2100 }, (_, port) => add(port)).indexOf(false)).to.equal(2048);
    queue.take();
    expect([add(3000), add(3001)]).to.deep.equal([true, false]);
  });
});
