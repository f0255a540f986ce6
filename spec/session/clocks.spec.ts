import { expect } from 'chai';
import { asyncScheduler } from 'rxjs';
import sinon from 'sinon';
import { dtlsClient, dtlsServer, selfSigned } from '../../index.js';
import { simulatedLink } from '../../transports/simulated-link.js';
import { PSK } from '../support/world.js';

const HOUR = 3_600_000;
const TIMERS = ['setInterval', 'clearInterval', 'setTimeout', 'clearTimeout', 'Date'];

describe('the wall clock', () => {
  let clock;
  let subscriptions;
  afterEach(() => {
    for (const subscription of subscriptions) subscription.unsubscribe();
    clock.restore();
  });

  /** A pair on the default scheduler. `setDate` steps the wall clock, and `times` are by the timers. */
  function connect({ server = {}, client = {}, toFake = [...TIMERS, 'performance'] } = {}) {
    clock = sinon.useFakeTimers({ now: Date.now(), toFake });
    let start = clock.now;
    const link = simulatedLink({ delay: 10 });
    const pair = { server: { events: [], diagnostics: [] }, client: { events: [], diagnostics: [] } };
    const run = (side, operator, options) =>
      link[side]
        .pipe(operator({ ...options, diagnostics: (one) => pair[side].diagnostics.push(one) }))
        .subscribe({
          next(session) {
            pair[side].session = session;
            session.subscribe((event) => pair[side].events.push({ ...event, at: clock.now - start }));
          },
          error: (error) => (pair[side].error = error),
        });
    const credentials = 'cert' in server ? {} : { psk: PSK };
    subscriptions = [
      run('server', dtlsServer, { ...credentials, heartbeat: { idle: Infinity }, ...server }),
      run('client', dtlsClient, { ...credentials, ...client }),
    ];
    function setDate(step) {
      start += step;
      clock.setSystemTime(clock.now + step);
    }
    return { ...pair, setDate };
  }

  const seconds = ({ events }, wanted) =>
    events.filter(({ type }) => type === wanted).map(({ at }) => Math.floor(at / 1000));

  for (const [how, step] of Object.entries({ back: -HOUR, ahead: HOUR })) {
    describe(`when it is set ${how} an hour`, () => {
      for (const scheduler of [undefined, asyncScheduler]) {
        it(`moves no heartbeat (${scheduler ? 'asyncScheduler' : 'the default scheduler'})`, () => {
          const { client, server, setDate } = connect({ client: { scheduler } });
          clock.tick(10_000);
          server.session.send('sign of life');
          clock.tick(5000);
          setDate(step);
          clock.tick(60_000);
          expect(seconds(client, 'liveness')).to.deep.equal([40, 70]);
        });
      }

      it("moves no server's inactivity timeout", () => {
        const options = { server: { inactivityTimeout: 20_000 }, client: { heartbeat: false } };
        const { client, server, setDate } = connect(options);
        clock.tick(10_000);
        client.session.send('sign of life');
        clock.tick(5000);
        setDate(step);
        clock.tick(60_000);
        expect(seconds(server, 'closed')).to.deep.equal([30]);
      });

      it('changes no round-trip time', () => {
        const { client, setDate } = connect();
        clock.tick(100);
        client.session.ping().subscribe();
        clock.tick(5);
        setDate(step);
        clock.tick(100);
        expect(client.events.map(({ rtt }) => rtt)).to.deep.equal([20]);
      });

      it('spoils no cookie', () => {
        const { server, setDate } = connect();
        clock.tick(15);
        setDate(step);
        clock.tick(100);
        expect([server.diagnostics, server.session.isOpen]).to.deep.equal([[], true]);
      });

      it("is what a server's cookie hooks are told", () => {
        const told = [];
        const cookies = { generate: () => Uint8Array.of(1), verify: (_, { now }) => told.push(now) > 0 };
        const { setDate } = connect({ server: { cookies } });
        clock.tick(15);
        setDate(step);
        clock.tick(15);
        expect(told).to.deep.equal([clock.now]);
      });
    });
  }

  it('still judges the dates of a certificate', async () => {
    const { cert, key } = await selfSigned({ names: ['localhost'] });
    const { client, setDate } = connect({
      server: { cert, key },
      client: { ca: cert, servername: 'localhost' },
    });
    setDate(20 * 366 * 24 * HOUR);
    clock.tick(100);
    expect(client.error.code).to.equal('certificate_expired');
  });

  it('drives heartbeats under fake timers that leave the monotonic clock alone', () => {
    const { client } = connect({ toFake: TIMERS });
    clock.tick(61_000);
    expect(seconds(client, 'liveness')).to.deep.equal([30, 60]);
  });
});
