import { expect } from 'chai';
import { Subject, VirtualTimeScheduler } from 'rxjs';
import { sctpLink } from '../../transports/sctp/link.js';

const REMOTE = { host: '192.0.2.2', port: 9899 };
const LINGER = 1000;

/** Takes `room` messages, and logs what is done to it. */
class FakeAssociation {
  local = { host: '192.0.2.1', port: 40_000 };
  remote = REMOTE;
  streams = { inbound: 4, outbound: 4 };
  authenticated = true;
  changes = new Subject();
  room = Infinity;
  unacknowledged = 0;
  unread = [];
  log = [];
  sent = [];

  send(data, options, sackNow) {
    if (this.unacknowledged >= this.room) return 'blocked';
    this.unacknowledged++;
    this.log.push(Buffer.from(data).toString());
    this.sent.push({ options, sackNow });
    return 'sent';
  }

  receive = () => this.unread.shift();
  outstanding = () => this.unacknowledged;
  addKey = (id) => this.log.push(`add ${id}`);
  useKey = (id) => this.log.push(`use ${id}`);
  retireKey = (id) => this.log.push(`remove ${id}`);
  shutdown = () => this.log.push('shutdown');
  close = () => this.log.push('close');

  acknowledge(count = this.unacknowledged) {
    this.unacknowledged -= count;
    this.changes.next();
  }

  arrive(...received) {
    this.unread.push(...received);
    this.changes.next();
  }
}

const piece = (text, { stream = 0, unordered = false, last = true } = {}) => ({
  type: 'data',
  data: Buffer.from(text),
  info: { stream, unordered, ppid: 0, ssn: 0, tsn: 0 },
  last,
});
const ending = (state) => ({ type: 'association', state });

describe('sctpLink', () => {
  let scheduler, association, link, seen, notifications;

  function advance(time) {
    scheduler.maxFrames = scheduler.frame + time;
    scheduler.schedule(() => undefined, time);
    scheduler.flush();
  }

  function open(overrides = {}) {
    association = Object.assign(new FakeAssociation(), overrides);
    link = sctpLink(association, { scheduler, linger: LINGER });
    notifications = [];
    link.sctp.notifications.subscribe((notification) => notifications.push(notification));
  }

  function read(onText = undefined) {
    return link.datagrams.subscribe({
      next({ data }) {
        seen.push(Buffer.from(data).toString());
        onText?.();
      },
      error: (error) => seen.push(error),
      complete: () => seen.push('complete'),
    });
  }

  const send = (text, options = undefined) => link.send(Buffer.from(text), REMOTE, options);

  beforeEach(() => {
    scheduler = new VirtualTimeScheduler();
    seen = [];
    open();
  });

  describe('sending', () => {
    it('keeps messages, drains and key changes in order, but adds a key at once', () => {
      send('old');
      link.sctp.drain();
      link.sctp.useKey(1);
      send('finished');
      link.sctp.drain();
      link.sctp.retireKey(0);
      send('new');
      link.sctp.addKey(1, new Uint8Array(64));
      expect(association.log.splice(0)).to.eql(['old', 'add 1']);
      association.acknowledge();
      expect(association.log.splice(0)).to.eql(['use 1', 'finished']);
      association.acknowledge();
      expect(association.log).to.eql(['remove 0', 'new']);
    });

    it('passes a drain only when everything is acknowledged, even while reading is paused', () => {
      read();
      link.flow.pause();
      send('a');
      send('b');
      link.sctp.drain();
      send('c');
      association.acknowledge(1);
      expect(association.log).to.eql(['a', 'b']);
      association.acknowledge(1);
      expect(association.log).to.eql(['a', 'b', 'c']);
    });

    it('counts what waits, and says once when that has fallen to 0', () => {
      let emptied = 0;
      link.flow.emptied.subscribe(() => emptied++);
      association.room = 1;
      for (const text of ['a', 'bb', 'ccc']) send(text);
      expect([link.flow.queued, emptied]).to.eql([5, 0]);
      association.acknowledge();
      expect([link.flow.queued, emptied]).to.eql([3, 0]);
      association.acknowledge();
      association.acknowledge();
      expect([link.flow.queued, emptied]).to.eql([0, 1]);
    });

    it('asks for an immediate SACK unless another message follows directly', () => {
      association.room = 0;
      send('a');
      send('b');
      link.sctp.drain();
      send('c');
      association.room = Infinity;
      association.acknowledge();
      association.acknowledge();
      expect(association.sent.map(({ sackNow }) => sackNow)).to.eql([false, true, true]);
    });

    it('counts the wait against a lifetime, and abandons a message that outlives it', () => {
      association.room = 0;
      send('brief', { lifetime: 99, stream: 2, ppid: 7 });
      send('lasting', { lifetime: 250 });
      advance(100);
      association.room = 1;
      association.acknowledge();
      expect(association.log).to.eql(['lasting']);
      expect(association.sent[0].options).to.eql({ lifetime: 150 });
      expect(notifications).to.eql([{ type: 'abandoned', stream: 2, ppid: 7, wasSent: false }]);
    });

    it('notifies dry once, when the last message is acknowledged', () => {
      send('a');
      send('b');
      association.acknowledge(1);
      expect(notifications).to.eql([]);
      association.acknowledge(1);
      association.acknowledge(0);
      expect(notifications).to.eql([{ type: 'dry' }]);
    });

    it('reports what a closed association refuses, and what still waits at the end', () => {
      read();
      association.send = () => 'closed';
      send('refused', { stream: 1 });
      association.send = () => 'blocked';
      send('waiting', { stream: 2 });
      association.arrive(ending('lost'));
      expect(notifications.map(({ stream, state }) => stream ?? state)).to.eql([1, 'lost', 2]);
      expect(link.flow.queued).to.equal(0);
    });

    it('ends the link, and does not throw, when the association does', () => {
      read();
      association.send = () => expect.fail('no such stream');
      send('a');
      expect(seen[0]).to.include({ code: 'transport_failed', message: 'no such stream' });
      expect(association.log).to.eql(['close']);
    });
  });

  describe('receiving', () => {
    it('reads nothing before it has a subscriber', () => {
      association.arrive(piece('early'));
      advance(10);
      expect(association.unread).to.have.length(1);
      read();
      advance(0);
      expect(seen).to.eql(['early']);
    });

    it('stops at once on pause, and holds back the end too', () => {
      read(() => link.flow.pause());
      association.arrive(piece('a'), piece('b'), ending('closed'));
      for (const expected of [['a'], ['b'], ['complete']]) {
        advance(10);
        expect(seen.splice(0)).to.eql(expected);
        link.flow.resume();
      }
    });

    it('joins interleaved pieces, and emits messages in the order that they end', () => {
      read();
      association.arrive(
        piece('a', { stream: 1, last: false }),
        piece('x', { stream: 2, last: false }),
        piece('u', { stream: 1, unordered: true }),
        piece('y', { stream: 2 }),
        piece('b', { stream: 1, last: false }),
        piece('c', { stream: 1 }),
      );
      expect(seen).to.eql(['u', 'xy', 'abc']);
    });

    it('forgets the start of a message that the peer abandons', () => {
      read();
      const aborted = { type: 'partial_delivery_aborted', stream: 0 };
      association.arrive(piece('half', { last: false }), aborted, piece('whole'));
      expect(seen).to.eql(['whole']);
    });

    it('takes 18,445 bytes, and aborts at one more without waiting for the end', () => {
      read();
      const start = piece('x'.repeat(18_444), { last: false });
      association.arrive(start, piece('y'), start, piece('yz', { last: false }));
      expect(seen[0]).to.have.length(18_445);
      expect(seen[1].message).to.include('more than 18445 bytes');
      expect(association.log).to.eql(['close']);
    });

    for (const [state, words] of Object.entries({ lost: 'aborted', restarted: 'restarted' })) {
      it(`errors after the last message when the association is ${state}`, () => {
        read();
        association.arrive(piece('last'), ending(state));
        expect(seen[0]).to.equal('last');
        expect(seen[1].code).to.equal('transport_failed');
        expect(seen[1].message).to.include(words);
        expect(association.log).to.eql(['close']);
      });
    }

    it('refuses a peer that does not authenticate chunks, and delivers nothing from it', () => {
      open({ authenticated: false, unread: [piece('forged')] });
      read();
      advance(0);
      expect(seen).to.have.length(1);
      expect(seen[0].message).to.include('RFC 6083 §4.5');
      expect(association.log).to.eql(['close']);
    });
  });

  describe('closing', () => {
    it('delivers what waits behind a drain, discards what arrives, and then shuts down', () => {
      const reading = read();
      link.flow.pause();
      send('data');
      link.sctp.drain();
      send('close_notify');
      reading.unsubscribe();
      association.arrive(piece('late'));
      expect([association.log, association.unread, seen]).to.eql([['data'], [], []]);
      association.acknowledge();
      expect(association.log).to.eql(['data', 'close_notify', 'shutdown']);
      association.arrive(ending('closed'));
      expect(association.log.at(-1)).to.equal('close');
      expect(scheduler.actions).to.eql([]);
      expect(association.changes.observed).to.equal(false);
    });

    it('still takes what is sent in the same turn as the close', () => {
      read();
      link.close();
      send('last words');
      advance(0);
      expect([seen, association.log]).to.eql([['complete'], ['last words', 'shutdown']]);
    });

    for (const [when, prepare, patience] of [
      ['while data is unacknowledged', () => send('a'), 63_000],
      ['with nothing outstanding', () => undefined, 5_000],
      ['when it is hurried', () => (send('a'), link.flow.hurry()), 5_000],
    ]) {
      it(`lingers for ${patience} ms by default ${when}`, () => {
        association = new FakeAssociation();
        link = sctpLink(association, { scheduler });
        prepare();
        link.close();
        advance(patience - 1);
        expect(association.log).to.not.include('close');
        advance(1);
        expect(association.log).to.include('close');
      });
    }

    it('aborts after lingering without progress, however much the peer sends', () => {
      send('a');
      send('b');
      link.close();
      advance(LINGER - 1);
      association.acknowledge(1);
      advance(LINGER - 1);
      association.arrive(piece('chatter'));
      expect(association.log).to.eql(['a', 'b', 'shutdown']);
      advance(1);
      expect(association.log).to.eql(['a', 'b', 'shutdown', 'close']);
    });
  });
});
