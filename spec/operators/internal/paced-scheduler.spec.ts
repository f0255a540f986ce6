import { expect } from 'chai';
import { interval, merge, take, timer } from 'rxjs';
import { TestScheduler } from 'rxjs/testing';
import sinon from 'sinon';
import { DTLS } from '../../../lib/messages/dialect.js';
import { readServerOptions } from '../../../operators/endpoint/read-options.js';
import { PacedScheduler } from '../../../operators/internal/time/paced-scheduler.js';
import { PSK } from '../../support/world.js';

const marbles = (run) =>
  new TestScheduler((actual, expected) => expect(actual).to.deep.equal(expected)).run(run);

describe("a server's default scheduler", () => {
  afterEach(() => sinon.restore());

  it('runs sixteen timers in a turn, and the others in later ones, in their order', () => {
    const clock = sinon.useFakeTimers();
    const { scheduler } = readServerOptions(DTLS, { psk: PSK }).runtime;
    const ran = [];
    for (let n = 0; n < 40; n++) scheduler.schedule(() => ran.push(n), 5);
    const counts = [40, 1, 1].map((timers) => {
      for (let n = 0; n < timers; n++) clock.next();
      return ran.length;
    });
    expect(counts).to.deep.equal([16, 32, 40]);
    expect(ran).to.deep.equal([...new Array(40).keys()]);
  });

  it('runs all that are due in their own frame of virtual time', () => {
    marbles(({ expectObservable }) => {
      const scheduler = new PacedScheduler();
      const timers = Array.from({ length: 40 }, () => timer(3, scheduler));
      expectObservable(merge(...timers)).toBe(`---(${'a'.repeat(40)}|)`, { a: 0 });
    });
  });

  it('lets work that had to wait schedule itself again', () => {
    marbles(({ expectObservable }) => {
      const scheduler = new PacedScheduler();
      for (let n = 0; n < 20; n++) scheduler.schedule(() => undefined, 2);
      expectObservable(interval(2, scheduler).pipe(take(3))).toBe('--a-b-(c|)', { a: 0, b: 1, c: 2 });
    });
  });

  it('does not run work that was cancelled while it waited', () => {
    const work = Array.from({ length: 20 }, () => sinon.stub());
    marbles(() => {
      const scheduler = new PacedScheduler();
      const actions = work.map((one) => scheduler.schedule(one, 1));
      work[16].callsFake(() => actions[17].unsubscribe());
    });
    expect(work.map(({ callCount }) => callCount).slice(15)).to.deep.equal([1, 1, 0, 1, 1]);
  });

  it('goes on after work that throws', () => {
    const clock = sinon.useFakeTimers();
    const scheduler = new PacedScheduler();
    const work = Array.from({ length: 20 }, () => sinon.stub());
    work[17].throws(new Error('broken'));
    for (const one of work) scheduler.schedule(one, 1);
    expect(() => clock.tick(10)).to.throw('broken');
    expect([work.every(({ calledOnce }) => calledOnce), clock.countTimers()]).to.deep.equal([true, 0]);
  });
});
