import { expect } from 'chai';
import { own } from '../support/keys.js';
import { authority, issue } from '../support/pki.js';
import { fromClient, fromServer, lose } from '../support/wire.js';
import { PSK, World } from '../support/world.js';

const bytesOf = (packets) => packets.reduce((sum, { data }) => sum + data.length, 0);

/** Loses the packets with these numbers, counted among those that match. */
function loseNumbers(numbers, matches = () => true) {
  let count = 0;
  return lose((packet) => matches(packet) && numbers.includes(count++));
}

describe('the ACKs of DTLS 1.3', () => {
  let mutual;
  before(async () => {
    const ca = await authority();
    const leaf = await issue(ca, {
      names: ['localhost', ...Array.from({ length: 100 }, (_, n) => `host-${n}.example`)],
    });
    mutual = {
      ...own(leaf),
      pin: leaf.pin,
      groups: ['x25519'],
      mtu: 500,
      heartbeat: false,
      resumption: false,
    };
  });

  function run(intercept, options = mutual, time = 5000) {
    const world = new World({ protocol: '1.3', intercept });
    const pair = world.connect(options, options);
    world.advance(time);
    return { world, ...pair };
  }

  it('leave no timer and no retransmission on a clean path', () => {
    const { world, server, client } = run(undefined, { psk: PSK, heartbeat: false }, 300_000);
    expect([server.counts.retransmissions, client.counts.retransmissions, world.clock.pending]).to.deep.equal(
      [0, 0, 0],
    );
  });

  for (const [side, sends, lost] of [
    ['server', fromServer, 3],
    ['client', fromClient, 4],
  ]) {
    it(`have the ${side} repeat only the datagram that was lost, before its timer`, () => {
      const clean = run(undefined).world.packets.filter(sends);
      const { world, server, client } = run(loseNumbers([lost], sends), mutual, 400);
      expect([server.sessions.length, client.sessions.length]).to.deep.equal([1, 1]);
      expect(bytesOf(clean)).to.be.above(2000);
      // An ECDSA signature's length varies, and a repeated ACK is longer.
      expect(bytesOf(world.packets.filter(sends)) - bytesOf(clean)).to.be.within(400, 600);
    });
  }

  it('keep the timer selective when an answer to them is lost too', () => {
    const { world, server } = run(loseNumbers([3, 7], fromServer));
    const repeated = world.packets.filter(fromServer).filter(({ at }) => at === 1030);
    expect([server.sessions.length, repeated.length]).to.deep.equal([1, 1]);
  });

  it("are sent again for a repeated Finished, while the client's data is delivered", () => {
    let isDeaf = false;
    const world = new World({ protocol: '1.3', intercept: lose((packet) => isDeaf && fromServer(packet)) });
    const [server, client] = [world.server(), world.client()];
    world.advance(45);
    isDeaf = true;
    client.session.send('early');
    world.advance(500);
    isDeaf = false;
    world.advance(20_000);
    expect([server.received, client.counts.retransmissions, server.counts.retransmissions]).to.deep.equal([
      ['early'],
      1,
      1,
    ]);
  });

  it('hold data that overtakes a lost Finished', () => {
    const world = new World({ protocol: '1.3', intercept: loseNumbers([3], fromClient) });
    const [server, client] = [world.server(), world.client()];
    world.advance(45);
    client.session.send('early');
    world.advance(500);
    expect(server.sessions).to.be.empty;
    world.advance(1000);
    expect(client.received).to.deep.equal(['early']);
  });

  it('end a client whose Finished is never acknowledged, with a timeout', () => {
    let count = 0;
    const { client } = run(
      lose((packet) => fromClient(packet) && count++ > 2),
      { psk: PSK, heartbeat: false },
      70_000,
    );
    expect(client.error.code).to.equal('timeout');
    expect(client.error.message).to.contain('acknowledge our Finished');
  });

  it('of part of its last flight do not keep a client from timing out', () => {
    let count = 0;
    const { client } = run(
      lose((packet) => fromClient(packet) && count++ > 3),
      mutual,
      70_000,
    );
    expect(client.error.message).to.contain('acknowledge our Finished');
  });

  it('of a KeyUpdate stand for that of Finished, if it was lost', () => {
    const world = new World({ protocol: '1.3' });
    const [, client] = [world.server({ psk: PSK, resumption: false }), world.client()];
    world.advance(45);
    world.link.configure({ intercept: lose(fromServer, 1) });
    client.session.renegotiate().subscribe();
    world.advance(100);
    expect([client.of('renegotiated').length > 0, world.echoes(client)]).to.deep.equal([true, true]);
  });

  it('list a repeated flight once, and not once for each of its records', () => {
    const again = run(loseNumbers([7], fromServer)).world.packets.filter(({ at }) => at > 1000);
    expect(bytesOf(again.filter(fromServer))).to.be.within(1, bytesOf(again.filter(fromClient)) / 4);
  });

  it('do not end a session for a ticket that is never acknowledged, and keys still change later', () => {
    const world = new World({ protocol: '1.3' });
    const options = { psk: PSK, heartbeat: false };
    const [server, client] = [world.server(options), world.client(options)];
    world.advance(45);
    world.link.configure({ intercept: lose((packet) => fromServer(packet) && packet.data.length > 100) });
    world.advance(200_000);
    world.link.configure({ intercept: undefined });
    server.session.renegotiate().subscribe();
    world.advance(100);
    expect([server.of('renegotiated').length, world.echoes(client)]).to.deep.equal([1, true]);
  });

  it('that are forged bring one transmission forward at most', () => {
    const world = new World({ protocol: '1.3' });
    const [server, client] = [world.server(), world.client()];
    world.advance(35);
    const sent = world.packets.length;
    const { from, to } = world.packets[0];
    const data = Uint8Array.of(26, 0xfe, 0xfd, 0, 0, 0, 0, 0, 0, 0, 9, 0, 2, 0, 0);
    for (let i = 0; i < 50; i++) world.link.inject({ from, to, data });
    expect([world.packets.length - sent, server.counts.retransmissions]).to.deep.equal([2, 1]);
    world.advance(100);
    expect(world.echoes(client)).to.be.true;
  });

  // There is a retry, and each hello takes two datagrams.
  for (let first = 0; first < 10; first++) {
    it(`field case 26: both sides end with the same keys when datagram ${first} and any later one are lost`, () => {
      for (let second = first + 1; second < 13; second++) {
        const { world, server, client } = run(loseNumbers([first, second]), { psk: PSK }, 15_000);
        const [ours, theirs] = [client, server].map(({ session }) =>
          session.exportKeyingMaterial(16, 'EXPERIMENTAL'),
        );
        expect(ours, `and ${second}`).to.deep.equal(theirs);
        expect(world.echoes(client) || world.echoes(client) || world.echoes(client), `and ${second}`).to.be
          .true;
      }
    });
  }
});
