import { expect } from 'chai';
import { map, NEVER } from 'rxjs';
import { memorySessionStore } from '../../index.js';
import {
  bytes,
  Device,
  fragment,
  Message,
  plainRecord,
  plainRecordsOf,
  Type,
  uint,
  vector,
} from '../support/device.js';
import { PSK, World } from '../support/world.js';

const Alert = { unexpectedMessage: 10, decodeError: 50 };
const isFromServer = ({ from }) => from.port === 5684;

describe('the last flight of 1.2', () => {
  function connect() {
    const world = new World();
    const server = world.server({ psk: PSK, inactivityTimeout: 20_000 });
    const device = new Device(world).connect();
    return { server, device, answers: () => device.messages(Message.finished).length - 1 };
  }

  it('is sent again when the peer repeats its own byte for byte', () => {
    const { device, answers } = connect();
    for (const count of [1, 2, 3]) {
      device.wait(1000);
      device.send(device.lastFlight);
      expect(answers()).to.equal(count);
    }
  });

  it('answers a flood of such copies twice a second', () => {
    const { device, answers } = connect();
    for (let copy = 0; copy < 110; copy++) device.send(device.lastFlight);
    expect(answers()).to.equal(4);
  });

  it("answers none once the peer's data has shown that it has our flight", () => {
    const { device, answers } = connect();
    device.send(device.record(Type.data, bytes('hello')));
    device.wait(1000);
    device.send(device.lastFlight);
    expect(answers()).to.equal(0);
  });

  it('answers no copy that fails authentication', () => {
    const { device, answers } = connect();
    device.wait(1000);
    device.send(device.lastFlight.subarray(0, -1), device.lastFlight.at(-1) ^ 1);
    expect(answers()).to.equal(0);
  });

  it('takes no copy for a sign of life', () => {
    const { server, device } = connect();
    for (let second = 0; second < 21; second++) {
      device.send(device.lastFlight);
      device.wait(980);
    }
    expect(server.closings.map(({ reason }) => reason)).to.deep.equal(['inactive']);
  });

  it('answers a Finished in a new record at once, eight times, and from then on twice a second', () => {
    const { device, answers } = connect();
    for (let repeat = 0; repeat < 20; repeat++) device.repeatFinished();
    expect(answers()).to.equal(8);
    device.wait(500);
    device.repeatFinished();
    expect(answers()).to.equal(9);
  });

  it('is kept for four minutes whatever comes, and let go of at a heartbeat after that (RFC 6347 §4.2.4)', () => {
    const world = new World();
    world.server();
    const device = new Device(world).connect();
    const heartbeat = () => device.send(device.record(24, bytes(1, vector(2, 7), Buffer.alloc(16))));
    const answersAfter = (step) => (
      step(),
      device.repeatFinished(),
      device.messages(Message.finished).length - 1
    );
    const steps = [() => (device.wait(239_000), heartbeat()), () => device.wait(2000), heartbeat];
    expect(steps.map(answersAfter)).to.deep.equal([1, 2, 2]);
  });
});

describe('copies of a handshake record', () => {
  for (const [protocol, side] of [
    ['1.2', 'client'],
    ['1.3', 'server'],
  ]) {
    it(`keep an idle session of ${protocol} open for four minutes at most`, () => {
      const world = new World({ protocol });
      const quiet = { psk: PSK, heartbeat: false };
      const pair = { server: quiet, client: quiet, [side]: { ...quiet, inactivityTimeout: 20_000 } };
      const endpoints = world.connect(pair.server, pair.client);
      // The client's Finished, or the server's ticket.
      const copied = world.packets.findLast(
        (packet) => isFromServer(packet) === (side === 'server') && packet.data.length > 100,
      );
      for (let second = 0; second < 600; second += 10) {
        world.advance(10_000);
        world.link.inject(copied);
      }
      expect(endpoints[side].closings[0].at).to.be.within(240_000, 261_000);
    });
  }
});

describe("a client's last flight of a resumption", () => {
  it('is sent again when the server repeats its own byte for byte', () => {
    const world = new World();
    const options = { psk: PSK, resumption: { store: memorySessionStore() } };
    world.connect(undefined, options).client.stop();
    world.advance(100);
    const client = world.client(options);
    world.advance(1000);
    expect(client.session.negotiated.resumed).to.equal(true);
    const before = world.packets.length;
    world.link.inject(world.packets.findLast(isFromServer));
    expect(world.packets.slice(before).filter((packet) => !isFromServer(packet))).to.have.length(1);
  });
});

describe('the last flight of 1.3', () => {
  it('is acknowledged again when the client repeats it byte for byte', () => {
    const world = new World({ protocol: '1.3' });
    world.connect();
    const finished = world.packets.findLast((packet) => !isFromServer(packet) && packet.data[0] % 4 === 2);
    world.advance(1000);
    const before = world.packets.length;
    for (let copy = 0; copy < 10; copy++) world.link.inject(finished);
    expect(world.packets.slice(before).filter(isFromServer)).to.have.length(1);
  });
});

describe('a second hello of 1.3', () => {
  it('is repeated without the fragment that the server has acknowledged (RFC 9147 §7.2)', () => {
    const isSecond = ({ data }) =>
      data[0] === Type.handshake && data[13] === Message.clientHello && data[18] === 1;
    const world = new World({
      protocol: '1.3',
      intercept: (packet) => (isSecond(packet) ? [] : [packet.data]),
    });
    world.connect();
    const offsets = () => world.packets.filter(isSecond).map(({ data }) => bytes(data).readUIntBE(19, 3));
    const [, rest] = offsets();
    const { data, from, to } = world.packets.find(isSecond);
    const ack = vector(2, Buffer.alloc(10), uint(6, plainRecordsOf(data)[0].sequence));
    world.link.inject({ data: plainRecord(Type.ack, 1, ack), from: to, to: from });
    world.advance(1000);
    expect(offsets()).to.deep.equal([0, rest, rest, rest]);
  });
});

describe('a HelloRetryRequest from a server that keeps state', () => {
  it('is not repeated once the client has acknowledged it (RFC 9147 §7.2)', () => {
    const flow = { queued: 0, emptied: NEVER, pause() {}, resume() {} };
    const retries = [true, false].map((isAcknowledged) => {
      const world = new World({
        protocol: '1.3',
        intercept: (packet) => (isFromServer(packet) ? [] : [packet.data]),
      });
      world.client().stop();
      const [{ data, from, to }] = world.packets;
      world.server(undefined, world.link.server.pipe(map((link) => ({ ...link, remote: from, flow }))));
      world.link.inject({ data, from, to });
      const ack = vector(2, Buffer.alloc(16));
      if (isAcknowledged) world.link.inject({ data: plainRecord(Type.ack, 1, ack), from, to });
      world.advance(4000);
      return world.packets.filter(isFromServer).length;
    });
    expect(retries).to.deep.equal([1, 3]);
  });
});

describe('handshake bytes that are left over', () => {
  const second = (device, verifyData) => device.message(Message.finished, verifyData);
  const half = (_, verifyData) => fragment(Message.finished, 5, verifyData, 0, 6);

  for (const [what, extra] of Object.entries({
    'a second Finished': second,
    'part of a later message': half,
    'a Finished with a far later number': (_, verifyData) => fragment(Message.finished, 20, verifyData),
  })) {
    it(`end a server's handshake: ${what} in the record of Finished`, () => {
      const world = new World();
      const server = world.server();
      const device = new Device(world).connect({}, extra);
      expect([server.sessions, device.alerts]).to.deep.equal([[], [Alert.unexpectedMessage]]);
    });

    it(`end a client's handshake: ${what} in the record of Finished`, () => {
      const world = new World();
      const device = new Device(world, 'server');
      const client = world.client();
      device.accept({}, extra);
      expect([client.sessions, device.alerts]).to.deep.equal([[], [Alert.unexpectedMessage]]);
    });
  }

  for (const renegotiation of [false, true]) {
    it(`are a decode_error in a HelloRequest (renegotiation: ${renegotiation})`, () => {
      const world = new World();
      const device = new Device(world, 'server');
      const client = world.client({ psk: PSK, renegotiation });
      device.accept({ 0xff01: [0] });
      device.send(device.record(Type.handshake, fragment(Message.helloRequest, 0, bytes(1))));
      expect([client.error.code, device.alerts]).to.deep.equal(['decode_error', [Alert.decodeError]]);
    });
  }
});
