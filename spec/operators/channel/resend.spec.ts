import { expect } from 'chai';
import fc from 'fast-check';
import { filter } from 'rxjs';
import { ContentType, messages, sendTo, tlsClient } from '../../../index.js';
import { gateway, sleepStore } from '../../session/sleep-support.js';
import { Connections } from '../../support/connections.js';
import { observe } from '../../support/marbles.js';
import { PSK } from '../../support/world.js';
import { Device, readings, Site } from './support.js';

const drops = (device) => device.of('dropped').map(({ reason, count, data }) => [reason, count, data]);

function connected(options = {}, conditions = {}) {
  const site = new Site(conditions);
  site.start({ heartbeat: { idle: Infinity } });
  return { site, device: site.device({ resend: true, ...options }) };
}

function restart(site) {
  site.kill();
  site.start();
}

describe('a channel with resend', () => {
  it('does not send again what a heartbeat has proven', () => {
    const { site, device } = connected();
    device.channel.send('0');
    site.advance(100);
    restart(site);
    device.channel.send('1');
    site.advance(6000);
    expect(site.gateway.received).to.deep.equal(['1']);
  });

  it('takes no answer as proof of a message that followed its question', () => {
    const { site, device } = connected();
    device.channel.send('0');
    site.advance(15);
    restart(site);
    device.channel.send('1');
    site.advance(10);
    expect(device.of('liveness')).to.have.length(1);
    site.advance(6000);
    expect(site.gateway.received).to.deep.equal(['1']);
  });

  it("takes no answer as proof if its question was the session's own, and already on its way", () => {
    const { site, device } = connected();
    site.advance(29_975);
    expect(device.heartbeats).to.deep.equal([30_060]);
    restart(site);
    device.channel.send('0');
    site.advance(10);
    expect(device.of('liveness')).to.have.length(1);
    site.advance(6000);
    expect(site.gateway.received).to.deep.equal(['0']);
  });

  it('takes no message as proof', () => {
    const { site, device } = connected();
    site.gateway.session.send('crossing');
    restart(site);
    device.channel.send('0');
    site.advance(6000);
    expect(device.received).to.deep.equal(['crossing']);
    expect(site.gateway.received).to.deep.equal(['0']);
  });

  it('takes no handshake as proof, so a second crash loses nothing either', () => {
    const { site, device } = connected();
    restart(site);
    device.channel.send('0');
    while (device.of('connected').length < 2) site.advance(1);
    restart(site);
    site.advance(8000);
    expect(site.gateways.map(({ received }) => received)).to.deep.equal([[], [], ['0']]);
  });

  it('sends no heartbeat past messages that wait for new keys', () => {
    const site = new Site({ protocol: '1.3' });
    const inbound = filter(({ type, epoch }) => type !== ContentType.handshake || epoch < 3);
    site.start({ stages: { inbound } });
    const device = site.device({ resend: true }, { limits: { recordsPerKey: 100 } });
    for (const reading of readings(110)) device.channel.send(reading);
    site.advance(500);
    expect(site.heard.length).to.be.below(100);
    restart(site);
    site.advance(120_000);
    expect(site.heard).to.deep.equal(readings(110));
  });

  it('resends what a gateway missed while it was down, though the session has slept through that', () => {
    for (const downtime of [300, 900, 1900, 2600, 6000]) {
      const [site, store] = [new Site(), sleepStore()];
      const first = gateway(site, store);
      const device = site.device({ resend: true });
      site.advance(20_000);
      expect(store.sleeping).to.have.length(1);
      first.kill();
      const reporting = device.report(250);
      site.advance(downtime);
      site.gateways.push(gateway(site, store));
      site.advance(10_000 - downtime);
      reporting.unsubscribe();
      site.advance(100);
      expect(site.heard, `down for ${downtime}`).to.deep.equal(readings(40));
      expect(device.of('connected')).to.have.length(1);
    }
  });

  it('does so even if an earlier answer was late while there was nothing to prove', () => {
    const { site, device } = connected();
    // Of the session's own heartbeat, the third copy passes. Its answer comes once the channel has joined in.
    site.link.configure({ loss: 1 });
    site.advance(32_000);
    site.link.configure({ loss: 0 });
    site.advance(10_000);
    site.link.configure({ loss: 1 });
    device.channel.send('0');
    site.advance(500);
    site.link.configure({ loss: 0 });
    site.advance(5000);
    expect(site.heard).to.deep.equal(['0']);
  });

  it('comes to rest on a path where every answer is late', () => {
    const { site, device } = connected();
    site.link.configure({ delay: 700 });
    device.channel.send('0');
    site.advance(25_000);
    expect(site.gateway.received).to.deep.equal(['0', '0']);
  });

  it('loses nothing to any series of crashes', () => {
    const step = fc.record({ up: fc.nat(4000), down: fc.nat(6000), burst: fc.nat(3) });
    const property = fc.property(fc.array(step, { maxLength: 4 }), fc.nat(60), (steps, delay) => {
      const { site, device } = connected({}, { delay, protocol: delay % 2 ? '1.2' : '1.3' });
      let count = 0;
      const live = (time, burst) => {
        for (let left = time; left > 0; left -= 300) {
          for (let n = 0; n < burst; n++) device.channel.send(String(count++));
          site.advance(Math.min(left, 300));
        }
      };
      for (const { up, down, burst } of steps) {
        live(up, burst);
        site.kill();
        live(down, burst);
        site.start();
      }
      const flushed = observe(device.channel.flush());
      site.advance(100_000);
      expect(flushed.completed).to.be.true;
      expect(site.heard).to.deep.equal(readings(count));
    });
    fc.assert(property, { seed: 18, numRuns: 25 });
  });
});

describe("a channel's queue", () => {
  it('drops the oldest past either bound, and names each', () => {
    for (const queue of [{ messages: 2 }, { bytes: 2 }]) {
      const site = new Site();
      const device = site.device({ queue });
      for (const reading of readings(4)) device.channel.send(reading);
      site.start();
      site.advance(2000);
      expect(drops(device)).to.deep.equal([
        ['overflow', 1, '0'],
        ['overflow', 1, '1'],
      ]);
      expect(site.gateway.received).to.deep.equal(['2', '3']);
    }
  });

  it('keeps a copy, since the caller may fill its buffer anew', () => {
    const site = new Site();
    const buffer = Buffer.from('0');
    site.device().channel.send(buffer);
    buffer.write('9');
    site.start();
    site.advance(2000);
    expect(site.heard).to.deep.equal(['0']);
  });

  it('reports what it had no room to keep for resend, but only if that was never proven', () => {
    const { site, device } = connected({ queue: { messages: 2 } });
    for (const reading of readings(5)) device.channel.send(reading);
    site.advance(100);
    expect(site.heard).to.deep.equal(readings(5));
    restart(site);
    for (const reading of readings(6)) device.channel.send(reading);
    site.advance(6000);
    expect(drops(device)).to.deep.equal([['forgotten', 4, undefined]]);
    expect(site.gateway.received).to.deep.equal(['4', '5']);
  });

  it('asks for proof early once it is half full', () => {
    const { site, device } = connected({ queue: { messages: 20 } });
    const reporting = device.report(10);
    site.advance(1500);
    restart(site);
    site.advance(50);
    reporting.unsubscribe();
    site.advance(6000);
    expect(site.heard).to.deep.equal(readings(155));
  });

  it('reports a message that the session refuses, and goes on with the next', () => {
    const { site, device } = connected();
    const large = 'x'.repeat(20_000);
    for (const message of ['0', large, '1']) device.channel.send(message);
    restart(site);
    site.advance(6000);
    expect(drops(device)).to.deep.equal([['refused', 1, large]]);
    expect(device.of('dropped')[0].error.code).to.equal('message_too_large');
    expect(site.gateway.received).to.deep.equal(['0', '1']);
  });

  it('carries the message that finds the key used up over to the next session', () => {
    for (const resend of [false, true]) {
      const site = new Site();
      site.start();
      const device = site.device({ resend }, { limits: { recordsPerKey: 100 } });
      const reporting = device.report(50);
      site.advance(7000);
      reporting.unsubscribe();
      site.advance(2000);
      expect(device.of('disconnected')[0].error.code).to.equal('key_exhausted');
      expect(site.heard).to.deep.equal(readings(140));
    }
  });

  it('reports what still waits when it is closed', () => {
    const device = new Site().device();
    device.channel.send('0');
    const flushed = observe(device.channel.flush());
    device.channel.close();
    expect(device.events.map(({ type }) => type)).to.deep.equal(['dropped', 'closed']);
    expect(drops(device)).to.deep.equal([['closed', 1, '0']]);
    expect(flushed.error.code).to.equal('session_closed');
  });

  it('tells a later subscriber how many messages were lost while there was none', () => {
    const { site, device } = connected({ queue: { messages: 1 } });
    device.subscription.unsubscribe();
    for (const reading of readings(3)) device.channel.send(reading);
    device.channel.whenClosed.subscribe();
    site.advance(100);
    site.gateway.session.send('unheard');
    site.advance(100);
    expect(site.heard).to.deep.equal(['2']);
    observe(device.channel.pipe(messages()));
    const { values } = observe(device.channel);
    site.advance(0);
    expect(values).to.deep.equal([
      { type: 'dropped', reason: 'overflow', count: 2 },
      { type: 'dropped', reason: 'unread', count: 1 },
    ]);
  });

  it('lets a backlog out in small bursts and in order, however fast new messages come', () => {
    const site = new Site();
    const device = site.device();
    let count = 0;
    const send = (more) => readings(more).forEach(() => device.channel.send(String(count++)));
    send(200);
    site.start();
    while (!device.session) site.advance(1);
    site.advance(10);
    expect(site.gateway.received).to.have.length(32);
    for (let burst = 0; burst < 6; burst++) {
      send(50);
      site.advance(16);
    }
    site.advance(10);
    expect(site.gateway.received).to.deep.equal(readings(500));
  });

  it('paces the iterable of sendTo, so that it drops nothing', async () => {
    const { site, device } = connected({ queue: { messages: 8 } });
    restart(site);
    const sending = observe(sendTo(device.channel, readings(50)));
    for (let turn = 0; turn < 200 && !sending.completed; turn++) {
      await new Promise(setImmediate);
      site.advance(100);
    }
    expect(drops(device)).to.be.empty;
    expect(site.gateway.received).to.deep.equal(readings(50));
  });
});

describe('a channel over TCP', () => {
  function connect(options, clientOptions = {}) {
    const network = new Connections('tcp');
    const server = network.server();
    const clientOf = (hooks) => network.dialling.pipe(tlsClient({ psk: PSK, ...hooks, ...clientOptions }));
    const device = new Device(network.clock, clientOf, options);
    network.advance(100);
    return { network, server, device };
  }

  it('connects again when the connection breaks, and resends what it had swallowed', () => {
    const { network, server, device } = connect({ resend: true });
    network.ends.client.intercept = () => [];
    device.channel.send('0');
    network.ends.server.cut();
    network.advance(1200);
    expect(device.of('disconnected')[0].error.code).to.equal('truncated');
    expect(server.received).to.deep.equal(['0']);
  });

  it('replaces a connection that swallows all', () => {
    const { network, server, device } = connect({ resend: true });
    network.ends.client.intercept = () => [];
    device.channel.send('0');
    network.advance(11_200);
    expect(server.received).to.deep.equal(['0']);
  });

  it('waits for a slow reader, with no second connection and no message twice', () => {
    const { network, server, device } = connect({ resend: true }, { limits: { unsentBytes: 20_000 } });
    const large = readings(20).map((reading) => reading.padEnd(5000));
    network.ends.server.pause();
    for (const message of large) device.channel.send(message);
    network.advance(25_000);
    network.ends.server.resume();
    const flushed = observe(device.channel.flush());
    network.advance(1000);
    expect(flushed.completed).to.be.true;
    expect(device.attempts).to.have.length(1);
    expect(server.received).to.deep.equal(large);
  });
});
