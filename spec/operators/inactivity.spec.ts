import { expect } from 'chai';
import { Subject } from 'rxjs';
import sinon from 'sinon';
import { DtlsError } from '../../index.js';
import { inactivity } from '../../operators/index.js';
import { expectMarbles, keepsOperatorContract, observe } from '../support/marbles.js';
import { Clock } from '../support/world.js';

describe('inactivity', () => {
  const check = (picture, timeout = 5) =>
    expectMarbles(({ scheduler }) => inactivity({ timeout, scheduler }), {
      ...picture,
      error: 'peer_inactive',
    });

  it('errors once its source has been quiet for the timeout', () => {
    check({
      source: '---a---a-a-------a',
      output: '--------------#',
      listen: '^-------------!',
    });
  });

  it('counts from the subscription', () => {
    check({ source: '', output: '-----#', listen: '^----!' });
  });

  it('never errors with a timeout of Infinity', () => {
    check({ source: '60m |', output: '60m |', listen: '^ 3599999ms !' }, Infinity);
  });

  it('sets no timer for each value', () => {
    const [scheduler, source] = [new Clock(), new Subject()];
    const schedule = sinon.spy(scheduler, 'schedule');
    observe(source.pipe(inactivity({ timeout: 5, scheduler })));
    for (let i = 0; i < 100; i++) source.next(i);
    expect(schedule.callCount).to.equal(1);
  });

  it('throws on a wrong timeout when it is made', () => {
    expect(() => inactivity({ timeout: 0 })).to.throw(DtlsError, 'timeout');
  });

  keepsOperatorContract((options) => inactivity({ timeout: 5, ...options }), {
    inputs: ['a', 'b'],
    emits: 0,
  });
});
