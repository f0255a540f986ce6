import { expect } from 'chai';
import { filter } from 'rxjs';
import { ContentType, messages, sendTo } from '../../../index.js';
import { observe } from '../../support/marbles.js';
import { PROTOCOLS, PSK } from '../../support/world.js';
import { readings, Site } from './support.js';

const echo = (session) => session.pipe(messages(), sendTo(session)).subscribe();
const reasons = (device) => device.of('disconnected').map(({ reason }) => reason);

/** A device whose session has lasted. */
function settled(options = {}, { server = {}, client = {}, onSession = undefined, ...conditions } = {}) {
  const site = new Site(conditions);
  site.start(server, onSession);
  const device = site.device(options, client);
  site.advance(10_000);
  return { site, device };
}

describe('a channel', () => {
  for (const protocol of PROTOCOLS) {
    describe(`in ${protocol}, whose gateway is killed and is back 2 s later,`, () => {
      it('is heard again within 10 s with no reading missing, whenever that happens', () => {
        for (let killAt = 130; killAt < 13_000; killAt += 1070) {
          const site = new Site({ protocol });
          site.start();
          const device = site.device({ resend: true });
          const reporting = device.report(250);
          site.advance(killAt);
          site.kill();
          site.advance(2000);
          site.start();
          site.advance(5000);
          expect(site.gateway.received, `killed at ${killAt}`).not.to.be.empty;
          reporting.unsubscribe();
          site.advance(100);
          expect(site.heard).to.deep.equal(readings(Math.floor((killAt + 7000) / 250)));
          expect(reasons(device)).to.deep.equal(['replaced']);
          expect(device.statuses).to.deep.equal([
            'idle',
            'connecting',
            'alive',
            'silent',
            'connecting',
            'alive',
          ]);
          expect(device.of('dropped')).to.be.empty;
        }
      });

      it('loses at most 4 s of readings without resend, and sends none twice', () => {
        const { site, device } = settled({}, { protocol });
        device.report(250);
        site.advance(5000);
        site.kill();
        site.advance(2000);
        site.start();
        site.advance(13_100);
        expect(site.heard.length).to.be.within(80 - 17, 79);
        expect(site.gateways.flatMap(({ received }) => received)).to.deep.equal(site.heard);
      });
    });

    it(`resumes in ${protocol} after the peer has closed cleanly, and resends what crossed that close`, () => {
      const { site, device } = settled({ resend: true }, { protocol });
      device.channel.send('0');
      site.gateway.session.close();
      site.advance(1100);
      expect(reasons(device)).to.deep.equal(['peer']);
      expect(device.session.negotiated.resumed).to.be.true;
      expect(site.heard).to.deep.equal(['0']);
    });

    it(`shows a wrong key at each attempt in ${protocol}`, () => {
      const { device } = settled(
        {},
        { protocol, client: { psk: { ...PSK, key: new Uint8Array(16).fill(9) } } },
      );
      const failures = device.of('failed');
      expect(failures.length).to.be.at.least(Math.max(2, device.attempts.length - 1));
      for (const { error } of failures) expect(error.message).to.match(/key|PSK/);
      expect(device.statuses).to.deep.equal(['idle', 'connecting']);
    });
  }

  describe('sends no more than a bare client', () => {
    const traffic = (site) => site.packets.map(({ at, data }) => [at, data.length]);

    function expectSameTraffic(options, live) {
      const [bare, site] = [new Site(), new Site()];
      [bare, site].forEach((one) => one.start({ heartbeat: { idle: Infinity } }, echo));
      const client = bare.client();
      bare.advance(100);
      const { channel } = site.device(options);
      live(bare, client.session);
      live(site, channel);
      expect(traffic(site)).to.deep.equal(traffic(bare));
    }

    it('while it is quiet', () => expectSameTraffic({ resend: true }, (site) => site.advance(600_000)));

    it('while it is quiet, and a heartbeat has to be repeated', () => {
      expectSameTraffic({ resend: true }, (site) => {
        site.link.configure({ loss: 1 });
        site.advance(30_500);
        site.link.configure({ loss: 0 });
        site.advance(100_000);
      });
    });

    it('while its messages are answered', () => {
      expectSameTraffic({}, (site, target) => {
        for (const reading of readings(40)) {
          target.send(reading);
          site.advance(700);
        }
      });
    });
  });

  it('sends one heartbeat in probeAfter, however many messages go into silence', () => {
    for (const resend of [false, true]) {
      const { site, device } = settled({ resend });
      device.report(10);
      site.advance(9000);
      expect(device.heartbeats).to.have.length(resend ? 5 : 4);
    }
  });

  it("finds a restarted gateway soon after a quiet session's own heartbeat", () => {
    const { site, device } = settled();
    site.kill();
    site.start();
    site.advance(26_000);
    expect(reasons(device)).to.deep.equal(['replaced']);
  });

  it('outlasts an outage that is longer than its session and its handshakes', () => {
    const { site, device } = settled({ resend: true });
    const reporting = device.report(1000);
    site.kill();
    site.advance(300_000);
    reporting.unsubscribe();
    site.start();
    site.advance(70_000);
    expect(reasons(device)).to.deep.equal(['dead']);
    expect(device.of('failed').map(({ error }) => error.code)).to.deep.equal(Array(5).fill('timeout'));
    expect(site.gateway.received).to.deep.equal(readings(300));
  });

  it('leaves no timer and no socket, and tells the peer, at whatever moment it is unsubscribed', () => {
    for (const moment of [0, 1000, 2500, 3500, 4030]) {
      const { site, device } = settled({ resend: true });
      site.link.configure({ loss: moment > 0 ? 1 : 0 });
      device.channel.send('0');
      site.advance(moment);
      device.subscription.unsubscribe();
      site.advance(20);
      if (moment === 0) expect(site.gateway.closings[0].reason).to.equal('peer');
      site.gateway.stop();
      expect(site.clock.pending).to.equal(0);
      expect(device.session.isOpen).to.be.false;
    }
  });

  it('can be closed or left from inside any of its events', () => {
    for (const type of ['connected', 'disconnected', 'message', 'liveness']) {
      for (const end of [
        ({ channel }) => channel.close(),
        ({ subscription }) => subscription.unsubscribe(),
      ]) {
        const { site, device } = settled({ resend: true }, { onSession: echo });
        device.subscription.add(device.channel.subscribe((event) => event.type === type && end(device)));
        site.kill();
        site.start({}, echo);
        device.channel.send('0');
        site.advance(5000);
        expect(
          site.gateway.sessions.filter(({ isOpen }) => isOpen),
          type,
        ).to.be.empty;
        site.gateway.stop();
        expect(site.clock.pending, type).to.equal(0);
      }
    }
  });

  describe('in the race between a silent session and a new handshake', () => {
    /** The path is cut until the race has begun. The old session's next heartbeat comes 1 s after the first hello. */
    function racing(options = {}, setup = {}) {
      const { site, device } = settled(options, setup);
      site.link.configure({ loss: 1 });
      device.channel.send('0');
      site.advance(options.resend ? 2500 : 4500);
      site.link.configure({ loss: 0 });
      expect(device.statuses.at(-1)).to.equal('silent');
      expect(device.attempts).to.have.length(2);
      return { site, device };
    }

    it('keeps the old one if that answers first, and then sends what has waited', () => {
      const { site, device } = racing();
      device.channel.send('1');
      site.advance(60_000);
      expect(device.of('connected')).to.have.length(1);
      expect(site.gateway.sessions).to.have.length(1);
      expect(device.statuses.slice(-2)).to.deep.equal(['silent', 'alive']);
      expect(site.heard).to.deep.equal(['1']);
    });

    it('takes any message for an answer', () => {
      const { site, device } = racing();
      site.gateway.session.send('here');
      site.advance(10);
      expect(device.statuses.at(-1)).to.equal('alive');
    });

    it('resends on the old one, in order, what the silence may have swallowed', () => {
      const { site, device } = racing({ resend: true });
      device.channel.send('1');
      site.advance(5000);
      expect(device.of('connected')).to.have.length(1);
      expect(site.gateway.received).to.deep.equal(['0', '1']);
    });

    const deaf = { stages: { inbound: filter(({ type }) => type !== ContentType.heartbeat) } };

    it('goes on with the handshake if the gateway closes the old one meanwhile', () => {
      const { site, device } = racing({}, { server: deaf });
      site.advance(520);
      site.gateway.session.close();
      site.advance(100);
      expect(reasons(device)).to.deep.equal(['peer']);
      expect(device.attempts).to.have.length(2);
      expect(device.statuses.at(-1)).to.equal('alive');
    });

    it('checks the old one once more after it has won, since the gateway may have dropped it for the new', () => {
      const { site, device } = racing();
      site.advance(600);
      expect(device.statuses.at(-1)).to.equal('alive');
      site.kill();
      site.start();
      site.advance(4100);
      expect(reasons(device)).to.deep.equal(['replaced']);
    });

    it('keeps the old one while the new one is refused', () => {
      const { site, device } = racing({}, { server: { ...deaf, limits: { sessions: 1 } } });
      site.advance(5000);
      site.gateway.session.send('here');
      site.advance(10);
      expect(device.of('failed')).not.to.be.empty;
      expect(reasons(device)).to.be.empty;
      expect(device.statuses.at(-1)).to.equal('alive');
    });

    it('gives the old one up if that holds the only local port', () => {
      const site = new Site();
      site.start();
      const device = site.device(
        { resend: true },
        {},
        site.link.clientAt({ host: '198.51.100.7', port: 5684 }),
      );
      site.kill();
      site.start();
      device.channel.send('0');
      site.advance(6000);
      expect(reasons(device)).to.deep.equal(['dead']);
      expect(site.heard).to.deep.equal(['0']);
    });
  });

  describe('whose peer has no heartbeats', () => {
    const plain = { heartbeat: false };

    it('connects again when an answer is overdue, and resends only what the last answer may have crossed', () => {
      const { site, device } = settled(
        { answerWithin: 1500, resend: true },
        { server: plain, onSession: echo },
      );
      device.report(1000);
      site.advance(5500);
      expect(device.statuses).not.to.include('silent');
      site.kill();
      site.start(plain, echo);
      site.advance(2300);
      expect(site.gateway.received).to.deep.equal(['3', '4', '5', '6']);
    });

    it('expects no answer unless it is told to', () => {
      const { site, device } = settled({ resend: true }, { server: plain });
      device.report(1000);
      site.advance(100_000);
      expect(device.attempts).to.have.length(1);
      expect(observe(device.channel.flush()).completed).to.be.true;
    });

    it('backs off if the peer never answers', () => {
      const { site, device } = settled({ answerWithin: 100, resend: true }, { server: plain });
      device.channel.send('0');
      site.advance(60_000);
      expect(device.attempts.length).to.be.within(6, 9);
    });
  });
});
