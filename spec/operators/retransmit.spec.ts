import { expect } from 'chai';
import { filter, Subject, tap } from 'rxjs';
import { DtlsError } from '../../index.js';
import { retransmit } from '../../operators/index.js';
import { expectMarbles, keepsOperatorContract, observe } from '../support/marbles.js';
import { Clock } from '../support/world.js';

describe('retransmit', () => {
  const check = (options, picture) =>
    expectMarbles(({ scheduler, signal }) => {
      const missed = (flight) => signal.pipe(filter((named) => named === flight));
      return retransmit({ scheduler, missed, ...options });
    }, picture);

  it('doubles the wait until the next flight replaces this one', () => {
    expectMarbles(({ scheduler }) => retransmit({ scheduler }), {
      source: 'a 3499ms b',
      output: 'a 999ms a 1999ms a 499ms b',
      listen: '^ 3999ms !',
    });
  });

  it('by default starts at 1 s, and gives up after 5 retransmissions and 63 s', () => {
    expectMarbles(() => retransmit(), {
      source: 'a',
      output: 'a 999ms a 1999ms a 3999ms a 7999ms a 15999ms a 31999ms #',
      listen: '^ 62999ms !',
      error: 'timeout',
    });
  });

  it('puts each retransmission off by its jitter, and still gives up at the same time', () => {
    const crypto = { randomBytes: () => Uint8Array.of(0x80, 0) };
    expectMarbles(() => retransmit({ limit: 2, jitter: true, crypto }), {
      source: 'a',
      output: 'a 1249ms a 2249ms a 3499ms #',
      listen: '^ 6999ms !',
      error: 'timeout',
    });
  });

  it('by default waits no longer than 60 s (RFC 6347 §4.2.4.1)', () => {
    expectMarbles(() => retransmit({ initial: 40_000, limit: 2 }), {
      source: 'a',
      output: 'a 39999ms a 59999ms a 59999ms #',
      listen: '^ 159999ms !',
      error: 'timeout',
    });
  });

  it('stops doubling at max', () => {
    const picture = {
      source: 'a-------------------|',
      output: 'a-a---a-----a-----a-|',
      listen: '^-------------------!',
    };
    check({ initial: 2, max: 6 }, picture);
  });

  it('gives each flight the whole limit, and then errors with what giveUp makes of it', () => {
    const picture = {
      source: 'a--b---------',
      output: 'a-ab-b-b-#',
      listen: '^--------!',
      error: 'no answer to b',
    };
    check({ initial: 2, max: 2, limit: 2, giveUp: (flight) => `no answer to ${flight}` }, picture);
  });

  it('is a plain deadline with a limit of 0', () => {
    check({ initial: 4, limit: 0 }, { source: 'a', output: 'a---#', listen: '^---!', error: 'timeout' });
  });

  it('keeps the longer wait until a flight gets through at once (RFC 6347 §4.2.4.1)', () => {
    const picture = {
      source: 'a--b--c----|',
      output: 'a-ab--c-c--|',
      listen: '^----------!',
    };
    check({ initial: 2 }, picture);
  });

  it('goes on doubling from the wait that it kept', () => {
    const picture = {
      source: 'a--b-------------|',
      output: 'a-ab---b-------b-|',
      listen: '^----------------!',
    };
    check({ initial: 2 }, picture);
  });

  it('sends again early when the peer has missed the flight, unless the two have crossed', () => {
    const picture = {
      source: 'a---------------------|',
      signal: '---aa------a-----------',
      output: 'a---a---------------a-|',
      listen: '^---------------------!',
    };
    check({ initial: 8 }, picture);
  });

  it('does not heed a miss of a flight that was replaced', () => {
    const picture = {
      source: 'ab------|',
      signal: '------a--',
      output: 'ab------|',
      listen: '^-------!',
    };
    check({ initial: 8 }, picture);
  });

  it('lets a miss neither pass the limit nor cut the last wait short', () => {
    const picture = {
      source: 'a',
      signal: '--a-----a--',
      output: 'a-a-------#',
      listen: '^---------!',
      error: 'timeout',
    };
    check({ initial: 4, limit: 1 }, picture);
  });

  it('errors when missed does', () => {
    check({}, { source: 'a', signal: '--#', output: 'a-#', listen: '^-!' });
  });

  it('tells project the number of the retransmission', () => {
    const picture = {
      source: 'a------b|',
      output: '0-1---20|',
      listen: '^-------!',
    };
    expectMarbles(() => retransmit({ initial: 2 }, (_, attempt) => String(attempt)), picture);
  });

  it('times only the next flight when the answer comes synchronously', () => {
    const [scheduler, flights] = [new Clock(), new Subject()];
    const sent = [];
    const answer = (flight) => sent.push(flight) === 1 && flights.next('b');
    observe(flights.pipe(retransmit({ scheduler }), tap(answer)));
    flights.next('a');
    scheduler.advance(1000);
    expect(sent).to.deep.equal(['a', 'b', 'b']);
  });

  it('throws on a wrong option when it is made', () => {
    expect(() => retransmit({ initial: 0 })).to.throw(DtlsError, 'initial');
    expect(() => retransmit({ initial: 10, max: 5 })).to.throw(DtlsError, 'max');
    expect(() => retransmit({ limit: 1.5 })).to.throw(DtlsError, 'limit');
  });

  keepsOperatorContract(({ project, ...options }) => retransmit(options, project), {
    inputs: ['a', 'b'],
    emits: 2,
    callbacks: { project: ['a'], missed: ['a'], giveUp: ['a'] },
  });
});
