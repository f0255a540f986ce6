import { expect } from 'chai';
import { asyncScheduler, interval, merge, take, timer } from 'rxjs';
import { TestScheduler } from 'rxjs/testing';
import sinon from 'sinon';
import { LinkTimer } from '../../../operators/endpoint/link-timer.js';
import { Clock, PSK, World } from '../../support/world.js';

const marbles = (run) =>
  new TestScheduler((actual, expected) => expect(actual).to.deep.equal(expected)).run(run);

describe('the timer of a link', () => {
  let owner;
  const peer = (name) => ({ name });
  const timerOn = (scheduler = asyncScheduler) => {
    const woken = [];
    owner = {
      sent: 0,
      link: {},
      loop: { later: (work) => work() },
      woken,
      run: (work) => work(),
      onDeadline: ({ name }) => void (woken.push(name), owner.sent++),
    };
    return new LinkTimer(scheduler, owner);
  };
  afterEach(() => sinon.restore());

  it('is the only one for all sessions and handshakes of a server', () => {
    const world = new World();
    const scheduler = new Clock();
    const server = world.server({ psk: PSK, scheduler, inactivityTimeout: 60_000 });
    const connect = () => Array.from({ length: 25 }, () => world.client());
    connect();
    world.advance(100);
    connect();
    world.advance(35);
    expect([server.counts.sessions, server.counts.handshakes, scheduler.pending]).to.deep.equal([25, 25, 1]);
    server.stop();
    expect(scheduler.pending).to.equal(0);
  });

  it('lets sixteen peers send in a turn, and the others in later ones, in their order', () => {
    const clock = sinon.useFakeTimers();
    const link = timerOn();
    for (let name = 0; name < 40; name++) link.wake(peer(name), 5);
    const counts = [1, 2, 3].map(() => (clock.next(), owner.woken.length));
    expect(counts).to.deep.equal([16, 32, 40]);
    expect(owner.woken).to.deep.equal([...new Array(40).keys()]);
  });

  it('lets 128 send in a turn on a tuned link, which reads more in one', () => {
    const clock = sinon.useFakeTimers();
    const link = timerOn();
    owner.link = { tuned: true };
    for (let name = 0; name < 200; name++) link.wake(peer(name), 5);
    expect([1, 2].map(() => (clock.next(), owner.woken.length))).to.deep.equal([128, 200]);
  });

  it('fires up to 25 ms late for a large fleet, so that one wake-up serves many', () => {
    const wokenBy = (peers, times) => {
      const clock = new Clock();
      const link = timerOn(clock);
      for (let name = 0; name < peers; name++) link.wake(peer(name), 10 * (name + 1));
      clock.advance(10);
      return times.map((time) => (clock.advance(time), owner.woken.length));
    };
    expect(wokenBy(3000, [9, 1, 10])).to.deep.equal([1, 2, 3]);
    expect(wokenBy(200_000, [34, 1])).to.deep.equal([1, 4]);
  });

  it('wakes a peer once, at the earliest time that was asked for', () => {
    const clock = new Clock();
    const [link, one] = [timerOn(clock), peer('a')];
    for (const due of [7, 3, 9, Infinity]) link.wake(one, due);
    expect([2, 1, 100].map((time) => (clock.advance(time), owner.woken.length))).to.deep.equal([0, 1, 1]);
  });

  it('runs all that are due in their own frame of virtual time', () => {
    marbles(({ expectObservable }) => {
      const link = timerOn();
      expectObservable(merge(...Array.from({ length: 40 }, () => timer(3, link)))).toBe(
        `---(${'a'.repeat(40)}|)`,
        { a: 0 },
      );
    });
  });

  it('lets work schedule itself again', () => {
    marbles(({ expectObservable }) => {
      expectObservable(interval(2, timerOn()).pipe(take(3))).toBe('--a-b-(c|)', { a: 0, b: 1, c: 2 });
    });
  });

  it('does not run work that was cancelled while it waited', () => {
    const work = Array.from({ length: 3 }, () => sinon.stub());
    marbles(() => {
      const link = timerOn();
      const actions = work.map((one) => link.schedule(one, 1));
      work[0].callsFake(() => actions[1].unsubscribe());
    });
    expect(work.map(({ callCount }) => callCount)).to.deep.equal([1, 0, 1]);
  });

  it('goes on after work that throws', () => {
    const clock = sinon.useFakeTimers();
    const link = timerOn();
    const work = Array.from({ length: 20 }, () => sinon.stub());
    work[17].throws(new Error('broken'));
    for (const one of work) link.schedule(one, 1);
    expect(() => clock.tick(10)).to.throw('broken');
    expect([work.every(({ calledOnce }) => calledOnce), clock.countTimers()]).to.deep.equal([true, 0]);
  });
});
