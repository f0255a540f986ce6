import { expect } from 'chai';
import { map, timer } from 'rxjs';
import { HelloQueue } from '../../lib/admission/hello-queue.js';
import { decodeClientHello } from '../../lib/messages/hello.js';
import { ourClient, ourServer } from '../interop/support/ours.js';
import { tearDown } from '../interop/support/teardown.js';
import { bytes, clientHello, fragment, Message } from '../support/device.js';
import { Clock, PROTOCOLS, PSK, World } from '../support/world.js';

for (const protocol of PROTOCOLS) {
  describe(`a server of ${protocol}, when a crowd starts at once`, () => {
    let world, server;
    /** The link's next turn comes after `turn` milliseconds. */
    function listen(turn = 1, options = {}) {
      world = new World({ protocol });
      const nextTurn = turn && timer(turn, world.clock);
      const transport = world.link.server.pipe(map((link) => ({ ...link, ...(nextTurn && { nextTurn }) })));
      server = world.server({ psk: PSK, groups: ['x25519'], ...options }, transport);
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
      listen(100);
      const [first] = crowd(1);
      world.advance(100);
      crowd(40);
      world.advance(30);
      expect([world.echoes(first, 20), begun() < 20]).to.deep.equal([true, true]);
    });

    it('gives a hello that is repeated while it waits no second handshake', () => {
      listen(2000);
      const clients = crowd(20);
      world.advance(10_000);
      expect(clients.every(({ session }) => session?.isOpen)).to.equal(true);
      expect([server.counts.established, server.failures]).to.deep.equal([20, []]);
    });

    it('lets no replayed hello take the place of one that waits, even where cookies have no age', () => {
      listen(100, { cookies: { generate: () => Uint8Array.of(1), verify: () => true } });
      const connect = () =>
        world.client({ psk: PSK, groups: ['x25519'] }, world.link.clientAt({ host: '10.0.0.1', port: 1 }));
      const before = connect();
      world.advance(200);
      const oldHello = world.packets.filter(({ from }) => from.port === 1)[1];
      world.link.configure({ loss: 1 });
      before.stop();
      world.link.configure({ loss: 0 });
      crowd(8);
      const rebooted = connect();
      world.advance(35);
      world.link.inject(oldHello);
      world.advance(300);
      expect([rebooted.session?.isOpen, server.counts.drops.replayed]).to.deep.equal([true, 1]);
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
      listen(100);
      const clients = crowd(20);
      world.advance(30);
      server.stop();
      for (const client of clients) client.stop();
      expect([begun(), world.clock.pending]).to.deep.equal([0, 0]);
    });

    it('does not pace a link that has no turns', () => {
      listen(0);
      crowd(20);
      world.advance(30);
      expect(begun()).to.equal(20);
    });
  });
}

describe('HelloQueue', () => {
  function hello(port, issued = 0, size = undefined) {
    const body = clientHello({ extensions: size && { 21: Buffer.alloc(size - 200) } });
    const payload = bytes(fragment(Message.clientHello, 1, body));
    const decoded = decodeClientHello(body);
    return {
      from: { host: '192.0.2.1', port },
      issued,
      payload,
      hello: { ...decoded, cookie: Uint8Array.of(issued) },
    };
  }

  it("keeps an address's place, for its hello with the newest cookie", () => {
    const queue = new HelloQueue();
    const hellos = [hello(1, 5), hello(2), hello(1, 7), hello(1, 6)];
    for (const one of hellos) queue.add(one);
    expect([queue.take(), queue.take(), queue.take()]).to.deep.equal([hellos[2], hellos[1], undefined]);
  });

  it('keeps nothing of the datagram that a hello came in', () => {
    const [queue, one] = [new HelloQueue(), hello(1)];
    queue.add(one);
    const random = Buffer.from(one.hello.random);
    one.hello.random.fill(0xee);
    expect(Buffer.from(queue.take().hello.random)).to.deep.equal(random);
  });

  it('refuses what passes 32 MiB, and has room again when one is taken', () => {
    const [queue, large] = [new HelloQueue(), hello(0, 0, 15_000)];
    const add = (port) => queue.add({ ...large, from: { host: '192.0.2.1', port } });
    const room = Math.floor(2 ** 25 / (large.payload.length + 1024));
    expect(Array.from({ length: 2200 }, (_, port) => add(port)).indexOf(false)).to.equal(room);
    queue.take();
    expect([add(3000), add(3001)]).to.deep.equal([true, false]);
  });
});

describe('a server on UDP, under a clock that stands still', () => {
  afterEach(tearDown);

  it('lets a crowd in', async () => {
    const server = ourServer({ psk: PSK, scheduler: new Clock() });
    const address = await server.bound();
    await Promise.all(Array.from({ length: 20 }, () => ourClient(address, { psk: PSK }).established()));
    await server.until(() => server.sessions.length === 20);
  });
});
