import { expect } from 'chai';
import { DtlsError } from '../../index.js';
import { simulatedLink } from '../../transports/simulated-link.js';
import { observe } from '../support/marbles.js';
import { Clock } from '../support/world.js';

describe('simulatedLink', () => {
  const COUNT = 1000;
  const ALL = [...Array(COUNT).keys()];

  function network(options = {}) {
    const clock = new Clock();
    const net = simulatedLink({ scheduler: clock, ...options });
    function open(transport) {
      const {
        values: [link],
        subscription,
      } = observe(transport);
      const received = [];
      link.datagrams.subscribe(({ data, from }) => received.push({ data: [...data], from, at: clock.now() }));
      return {
        link,
        received,
        subscription,
        send: (...data) => link.send(Uint8Array.from(data), link.remote),
      };
    }
    return { clock, net, open, server: open(net.server), client: open(net.client) };
  }
  const contents = ({ received }) => received.map(({ data }) => data);

  /** Sends numbered datagrams, one a millisecond, and returns the numbers and times of those that arrive. */
  function stream(options) {
    const { clock, server, client } = network(options);
    for (const number of ALL) {
      client.send(number >> 8, number & 0xff);
      clock.advance(1);
    }
    clock.advance(1000);
    const numbers = contents(server).map(([high, low]) => high * 256 + low);
    return { numbers, delays: server.received.map(({ at }, index) => at - numbers[index]) };
  }

  it('throws at once for what is no scheduler', () => {
    expect(() => simulatedLink({ scheduler: {} })).to.throw(DtlsError, '"scheduler"');
  });

  it('restores the default of a condition that is configured as undefined', () => {
    const { net, server, client } = network({ loss: 1 });
    net.configure({ loss: undefined });
    client.send(1);
    expect(contents(server)).to.deep.equal([[1]]);
  });

  it('by default delivers synchronously in both directions, with the sender', () => {
    const { server, client } = network();
    client.send(1);
    server.link.send(Uint8Array.of(2), client.link.local);
    expect(server.received).to.deep.equal([{ data: [1], from: client.link.local, at: 0 }]);
    expect(client.received).to.deep.equal([{ data: [2], from: client.link.remote, at: 0 }]);
  });

  it('delays each datagram alike, and keeps their order', () => {
    expect(stream({ delay: 20 })).to.deep.equal({ numbers: ALL, delays: ALL.map(() => 20) });
  });

  it('loses the given share', () => {
    expect(stream({ loss: 0.2 }).numbers.length).to.be.closeTo(800, 40);
    expect(stream({ loss: 1 }).numbers).to.be.empty;
  });

  it('delivers the given share twice', () => {
    const { numbers } = stream({ duplication: 0.3 });
    expect(numbers.length).to.be.closeTo(1300, 45);
    expect([...new Set(numbers)]).to.deep.equal(ALL);
  });

  for (const [delay, longest] of [
    [10, 30],
    [0, 2],
  ]) {
    it(`holds the given share back, for ${longest} ms at most at a delay of ${delay}`, () => {
      const { numbers, delays } = stream({ reordering: 0.25, delay });
      expect(numbers).to.not.deep.equal(ALL);
      expect(numbers.toSorted((a, b) => a - b)).to.deep.equal(ALL);
      expect(delays.filter((one) => one > delay).length).to.be.closeTo(250, 45);
      expect([Math.min(...delays), Math.max(...delays)]).to.deep.equal([delay, longest]);
    });
  }

  it('repeats a run for the same seed, and not for the next', () => {
    const run = (seed) => stream({ loss: 0.2, duplication: 0.2, reordering: 0.2, delay: 5, seed });
    expect(run(7)).to.deep.equal(run(7));
    expect(run(7)).to.not.deep.equal(run(8));
  });

  it('swallows what is larger than the mtu, which traffic still shows', () => {
    const { net, server, client } = network({ mtu: 2 });
    const traffic = observe(net.traffic);
    client.send(1, 2);
    client.send(1, 2, 3);
    expect(contents(server)).to.deep.equal([[1, 2]]);
    expect(traffic.values.at(-1)).to.deep.equal({
      data: Uint8Array.of(1, 2, 3),
      from: client.link.local,
      to: server.link.local,
    });
  });

  it('carries what intercept returns in place of a datagram', () => {
    const { server, client } = network({
      intercept: ({ data }) => (data[0] === 1 ? [] : [Uint8Array.of(9), data]),
    });
    client.send(1);
    client.send(2);
    expect(contents(server)).to.deep.equal([[9], [2]]);
  });

  it('changes only the named conditions, and only for what is sent later', () => {
    const { clock, net, server, client } = network({ delay: 10 });
    for (const [number, loss] of [1, 0, 0].entries()) {
      client.send(number);
      net.configure({ loss });
    }
    clock.advance(10);
    expect(server.received.map(({ data, at }) => [...data, at])).to.deep.equal([
      [0, 10],
      [2, 10],
    ]);
  });

  it('injects a datagram at once, even on a cut path', () => {
    const { net, server } = network({ loss: 1, delay: 10 });
    const from = { host: '203.0.113.9', port: 9 };
    net.inject({ data: Uint8Array.of(1), from, to: server.link.local });
    expect(server.received).to.deep.equal([{ data: [1], from, at: 0 }]);
  });

  it('lets a sender reuse its buffer', () => {
    const { clock, server, client } = network({ delay: 10 });
    const buffer = Buffer.of(1);
    client.link.send(buffer, client.link.remote);
    buffer[0] = 2;
    clock.advance(10);
    expect(contents(server)).to.deep.equal([[1]]);
  });

  it('gives each client a port, and datagrams, of its own', () => {
    const { net, open, server, client } = network();
    const second = open(net.client);
    server.link.send(Uint8Array.of(1), second.link.local);
    expect([client, second].map(contents)).to.deep.equal([[], [[1]]]);
  });

  it('refuses an address while it is in use, and no longer', () => {
    const { net, client } = network();
    const again = net.clientAt(client.link.local);
    expect(observe(again).error.code).to.equal('transport_failed');
    client.subscription.unsubscribe();
    expect(observe(again).values).to.have.length(1);
  });

  it('delivers what a link sent before it closed, and nothing after', () => {
    const { clock, server, client } = network({ delay: 10 });
    const datagrams = observe(client.link.datagrams);
    client.send(1);
    client.subscription.unsubscribe();
    client.send(2);
    clock.advance(10);
    expect(contents(server)).to.deep.equal([[1]]);
    expect(datagrams.completed).to.be.true;
  });

  it('leaves no timer when the receiver has gone', () => {
    const { clock, server, client } = network({ delay: 10, duplication: 1 });
    client.send(1);
    expect(clock.pending).to.equal(2);
    server.subscription.unsubscribe();
    client.send(2);
    expect(clock.pending).to.equal(0);
  });

  it('names a wrong or unknown option', () => {
    const wrong = {
      loss: 1.1,
      duplication: -1,
      reordering: NaN,
      delay: -1,
      mtu: 0,
      intercept: 1,
      seed: 0.5,
      los: 1,
    };
    for (const [name, value] of Object.entries(wrong)) {
      expect(() => simulatedLink({ [name]: value })).to.throw(DtlsError, name);
      expect(() => simulatedLink().configure({ [name]: value })).to.throw(DtlsError, name);
    }
  });
});
