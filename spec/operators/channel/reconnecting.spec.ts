import { expect } from 'chai';
import {
  defer,
  EMPTY,
  filter,
  ignoreElements,
  map,
  merge,
  mergeMap,
  NEVER,
  take,
  takeUntil,
  throwError,
  timer,
} from 'rxjs';
import {
  DtlsError,
  dtlsClient,
  dtlsServer,
  liveness,
  messages,
  reconnecting,
  sendTo,
} from '../../../index.js';
import { simulatedLink } from '../../../transports/simulated-link.js';
import { observe } from '../../support/marbles.js';
import { Clock, PSK } from '../../support/world.js';
import { marbles } from './support.js';

const STEADY = { backoff: { jitter: false } };
const TYPES = { c: 'connected', d: 'disconnected', f: 'failed', l: 'liveness', m: 'message', x: 'closed' };
const STATUSES = { i: 'idle', c: 'connecting', a: 'alive', s: 'silent', x: 'closed' };

const typesOf = (channel) => channel.pipe(map(({ type }) => type));
const refusing = throwError(() => new DtlsError('timeout', 'No answer.'));

/** A handshake takes 60 ms here, and a round trip 20. The server lasts 20 s. */
function network(serve = (session) => session.pipe(messages(), sendTo(session)), delay = 10) {
  const link = simulatedLink({ delay });
  const options = { psk: PSK, protocol: '1.2' };
  link.server.pipe(dtlsServer(options), mergeMap(serve), takeUntil(timer(20_000))).subscribe();
  return { link, client: link.client.pipe(dtlsClient(options)) };
}

describe('reconnecting', () => {
  it('connects for its first subscriber, shares that session, and disconnects after the last', () => {
    marbles(({ expectObservable }) => {
      const channel = reconnecting(network().client);
      expectObservable(typesOf(channel), '100ms ^ 899ms !').toBe('160ms c', TYPES);
      expectObservable(typesOf(channel), '500ms ^ 1499ms !').toBe('');
      expectObservable(typesOf(channel), '3s ^ 999ms !').toBe('3040ms c', TYPES);
      expectObservable(channel.status).toBe('i 99ms c 59ms a 1839ms i 999ms c 39ms a 959ms i', STATUSES);
    });
  });

  it('carries messages() and sendTo() from before it has a session', () => {
    marbles(({ cold, expectObservable }) => {
      const channel = reconnecting(network().client);
      const both = merge(channel.pipe(messages('utf8')), cold('a 199ms b').pipe(sendTo(channel)));
      expectObservable(both, '^ 1s !').toBe('80ms a 139ms b');
    });
  });

  it('gives all who subscribe in one tick the first message, on a link that delivers at once', () => {
    marbles(({ expectObservable }) => {
      const channel = reconnecting(network((session) => (session.send('a'), EMPTY), 0).client);
      expectObservable(merge(channel.pipe(liveness()), channel.pipe(messages('utf8'))), '^ 1s !').toBe('a');
    });
  });

  it('follows a message into silence with a heartbeat, which liveness() shows', () => {
    marbles(({ cold, expectObservable }) => {
      const channel = reconnecting(network(() => EMPTY).client);
      const both = merge(channel.pipe(liveness()), cold('1s a').pipe(sendTo(channel)));
      expectObservable(both, '^ 9s !').toBe('3020ms l', { l: { type: 'liveness', state: 'alive', rtt: 20 } });
    });
  });

  it('is silent once that heartbeat has gone unanswered, and alive when the peer answers', () => {
    marbles(({ hot, expectObservable }) => {
      const { link, client } = network();
      const channel = reconnecting(client, STEADY);
      hot('1s a 4499ms b', { a: 1, b: 0 }).subscribe((loss) => link.configure({ loss }));
      expectObservable(hot('1s a').pipe(sendTo(channel)), '^ 8999ms !').toBe('');
      expectObservable(channel.status, '1ms ^').toBe('1ms c 58ms a 4939ms s 1019ms a 2979ms i', STATUSES);
    });
  });

  it('shows each failure, and doubles its wait up to the maximum', () => {
    marbles(({ expectObservable }) => {
      const channel = reconnecting(refusing, { backoff: { initial: 10, max: 30, jitter: false } });
      const waits = channel.pipe(map(({ type, error, retryIn }) => `${type} ${error.code} ${retryIn}`));
      expectObservable(waits.pipe(take(4))).toBe('a 9ms b 19ms c 29ms (c|)', {
        a: 'failed timeout 10',
        b: 'failed timeout 20',
        c: 'failed timeout 30',
      });
    });
  });

  it('takes a client that ends without a session, or with an error of another kind, for a failure', () => {
    for (const client of [EMPTY, throwError(() => new TypeError('no route'))]) {
      marbles(({ expectObservable }) => {
        const codes = reconnecting(client, STEADY).pipe(map(({ error }) => error.code));
        expectObservable(codes, '^ 2s !').toBe('t 999ms t', { t: 'transport_failed' });
      });
    }
  });

  it('backs off from a server that accepts and closes', () => {
    marbles(({ expectObservable }) => {
      const { client } = network((session) => (session.close(), EMPTY));
      const ends = typesOf(reconnecting(client, STEADY)).pipe(filter((type) => type === 'disconnected'));
      expectObservable(ends, '^ 8s !').toBe('60ms d 1059ms d 2059ms d 4059ms d', TYPES);
    });
  });

  it('emits closed and completes after close, to late subscribers too', () => {
    marbles(({ hot, expectObservable }) => {
      const channel = reconnecting(network().client);
      hot('1s x').subscribe(() => channel.close());
      expectObservable(typesOf(channel)).toBe('60ms c 939ms (x|)', TYPES);
      expectObservable(NEVER.pipe(sendTo(channel))).toBe('1s |');
      expectObservable(typesOf(channel), '2s ^').toBe('2s (x|)', TYPES);
      expectObservable(typesOf(channel.whenClosed), '2s ^').toBe('2s (x|)', TYPES);
      expectObservable(channel.status, '2s ^').toBe('2s (x|)', STATUSES);
      expectObservable(channel.writable, '2s ^').toBe('2s |');
    });
  });

  it('flushes once all has left or, with resend, has been proven', () => {
    for (const [resend, end] of [
      [false, '60ms (v|)'],
      [true, '80ms (v|)'],
    ]) {
      marbles(({ expectObservable }) => {
        const channel = reconnecting(network().client, { resend });
        channel.send('a');
        expectObservable(channel.flush()).toBe(end, { v: undefined });
      });
    }
  });

  describe('jitter', () => {
    function waitsOf(channels) {
      const waits = [];
      marbles(() => {
        const all = Array.from({ length: channels }, () => reconnecting(refusing).pipe(take(3)));
        all.forEach((channel, index) =>
          channel.subscribe(({ retryIn }) => (waits[index] ??= []).push(retryIn)),
        );
      });
      return waits;
    }

    it('takes up to half off each wait, and spreads channels that fail together', () => {
      const waits = waitsOf(50);
      for (const own of waits) {
        own.forEach((wait, n) => expect(wait).to.be.within(500 * 2 ** n, 1000 * 2 ** n));
      }
      expect(new Set(waits.map(([first]) => first)).size).to.equal(50);
    });

    it('repeats itself under TestScheduler', () => {
      expect(waitsOf(3)).to.deep.equal(waitsOf(3));
    });

    it('is random in real time', () => {
      const clock = Object.assign(new Clock(), { frame: Date.now() });
      const waits = Array.from({ length: 20 }, () => {
        const { values } = observe(reconnecting(refusing, { scheduler: clock }).pipe(take(1)));
        clock.advance(0);
        return values[0].retryIn;
      });
      expect(new Set(waits).size).to.be.above(5);
      for (const wait of waits) expect(wait).to.be.within(500, 1000);
    });
  });

  it('lets go of an attempt, and of its wait for the next', () => {
    marbles(({ cold, expectObservable, expectSubscriptions }) => {
      const client = cold('10ms #');
      expectObservable(reconnecting(client, STEADY).pipe(ignoreElements()), '^ 1014ms !').toBe('');
      expectObservable(reconnecting(client, STEADY).pipe(ignoreElements()), '2s ^ 499ms !').toBe('');
      expectSubscriptions(client.subscriptions).toBe(['^ 9ms !', '1010ms ^ 4ms !', '2s ^ 9ms !']);
    });
  });

  describe('refuses', () => {
    const client = defer(() => expect.fail('It must not connect.'));
    const cases = {
      resent: { resent: true },
      resend: { resend: 1 },
      probeAfter: { probeAfter: 0 },
      probeTimeout: { probeTimeout: NaN },
      answerWithin: { answerWithin: '5s' },
      backoff: { backoff: 1000 },
      'backoff.initial': { backoff: { initial: 0 } },
      'backoff.max': { backoff: { max: 10 } },
      'backoff.jitter': { backoff: { jitter: 0.5 } },
      'queue.messages': { queue: { messages: Infinity } },
      'queue.bytes': { queue: { bytes: -1 } },
      scheduler: { scheduler: {} },
    };
    for (const [name, options] of Object.entries(cases)) {
      it(`a wrong ${name}`, () => {
        expect(() => reconnecting(client, options)).to.throw(DtlsError, `Option "${name}"`);
      });
    }

    it('an operator in place of a client', () => {
      expect(() => reconnecting(dtlsClient({ psk: PSK }))).to.throw(DtlsError, 'an Observable of sessions');
    });

    it('a message that is neither bytes nor text, and any message after close', () => {
      const channel = reconnecting(client);
      expect(() => channel.send(7)).to.throw(DtlsError, 'must be a Uint8Array or a string');
      channel.close();
      expect(() => channel.send('a')).to.throw(DtlsError, 'The channel is closed.');
      expect(observe(channel.flush()).error.code).to.equal('session_closed');
    });
  });
});
