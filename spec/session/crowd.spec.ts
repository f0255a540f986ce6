import { expect } from 'chai';
import { PSK, World } from '../support/world.js';

describe('the heartbeats of a crowd that began together', () => {
  const options = { psk: PSK, ciphers: ['TLS_PSK_WITH_AES_128_GCM_SHA256'], resumption: false };
  let world, server, clients;

  before(() => {
    world = new World({ delay: 0 });
    server = world.server(options);
    clients = Array.from({ length: 400 }, () => world.client({ ...options, heartbeat: { idle: Infinity } }));
  });

  /** Of the next 30 s. The first hundred sessions are no crowd, and keep to the whole period. */
  function requestsBySecond() {
    const [start, seen] = [world.clock.now(), server.liveness.length];
    world.advance(30_000);
    const counts = new Array(30).fill(0);
    for (const { at } of server.liveness.slice(seen)) counts[Math.ceil((at - start) / 1000) - 1]++;
    return counts;
  }

  for (const when of ['at first', 'in the next round', 'after all have spoken at once']) {
    it(`are spread over half of idle, one for each and none late, ${when}`, () => {
      if (when.startsWith('after')) for (const { session } of clients) session.send('reading');
      const counts = requestsBySecond();
      expect(counts.reduce((sum, count) => sum + count)).to.equal(400);
      expect(counts.slice(0, 15)).to.deep.equal(new Array(15).fill(0));
      for (const count of counts.slice(15, 29)) expect(count).to.be.within(17, 23);
    });
  }
});
