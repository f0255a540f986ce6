import { expect } from 'chai';
import { firstValueFrom, map } from 'rxjs';
import { dtlsClient } from '../../index.js';
import { udpListen } from '../../transports/udp.js';
import { PSK, World } from '../support/world.js';

const SCHEDULE = [0, 1000, 3000, 7000, 15_000, 31_000];

/** When each hello of a client that is never answered leaves, and when the client gives up. */
function unanswered(retransmission, overrides = {}) {
  const world = new World({ loss: 1 });
  const transport = world.link.client.pipe(map((link) => ({ ...link, ...overrides })));
  const client = world.client({ psk: PSK, retransmission }, transport);
  world.advance(62_999);
  const isEarly = client.error !== undefined;
  world.advance(1);
  return {
    times: world.packets.map(({ at }) => at),
    givesUpOnTime: !isEarly && client.error?.code === 'timeout',
  };
}

describe('retransmission.jitter', () => {
  it("is off on the simulated link, and on a link of the user's own", () => {
    expect(unanswered(undefined).times).to.deep.equal(SCHEDULE);
    expect(unanswered(undefined, { traits: { reliable: false, framing: 'messages' } }).times).to.deep.equal(
      SCHEDULE,
    );
  });

  for (const [jitter, share] of [
    [true, 0.5],
    [0.1, 0.1],
    [1, 1],
  ]) {
    it(`spreads each retransmission over ${share} of its wait, and gives up at the same time (${jitter})`, () => {
      const crowd = Array.from({ length: 60 }, () => unanswered({ jitter }));
      expect(crowd.every(({ givesUpOnTime }) => givesUpOnTime)).to.equal(true);
      for (let attempt = 1; attempt < SCHEDULE.length; attempt++) {
        const room = share * (SCHEDULE[attempt] - SCHEDULE[attempt - 1]);
        const shares = crowd.map(({ times }) => (times[attempt] - SCHEDULE[attempt]) / room);
        expect(Math.min(...shares)).to.be.within(0, 0.35);
        expect(Math.max(...shares)).to.be.within(0.65, 1);
      }
    });
  }

  it('is on for UDP, unless it is switched off', async () => {
    const { jitter } = await firstValueFrom(udpListen({ host: '127.0.0.1', port: 0 }));
    expect(unanswered(undefined, { jitter }).times).to.have.length(6).and.not.deep.equal(SCHEDULE);
    expect(unanswered({ jitter: false }, { jitter }).times).to.deep.equal(SCHEDULE);
  });

  it('leaves heartbeats on their schedule', () => {
    let isCut = false;
    const world = new World({ intercept: ({ data }) => (isCut ? [] : [data]) });
    const { client } = world.connect(undefined, { psk: PSK, retransmission: { jitter: true } });
    isCut = true;
    client.session.ping().subscribe({ error: () => undefined });
    world.advance(40_000);
    expect(client.liveness.map(({ at }) => at - 100)).to.deep.equal(SCHEDULE.slice(1));
  });

  for (const jitter of [-0.1, 2, 'yes']) {
    it(`refuses ${jitter}`, () => {
      expect(() => dtlsClient({ psk: PSK, retransmission: { jitter } })).to.throw('retransmission.jitter');
    });
  }
});
