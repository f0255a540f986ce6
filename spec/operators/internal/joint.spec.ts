import { expect } from 'chai';
import { mergeMap, NEVER, Observable, of, range, Subject, Subscription } from 'rxjs';
import sinon from 'sinon';
import { Joint } from '../../../operators/internal/plumbing/joint.js';
import { stateless } from '../../../operators/internal/plumbing/operate.js';
import { observe } from '../../support/marbles.js';

const pass = stateless((value, out) => out.next(value));

describe('a joint between two stages', () => {
  it('is taken by RxJS as a subscriber, with nothing around it', () => {
    let subscriber;
    observe(new Observable((given) => void (subscriber = given)).pipe(pass));
    expect(subscriber).to.be.instanceOf(Joint);
  });

  it('runs every teardown though some throw, and then throws as RxJS does', () => {
    const joint = Joint.last({ next: () => undefined });
    const teardowns = Array.from({ length: 6 }, (_, n) => (n % 2 ? sinon.spy() : sinon.stub().throws()));
    for (const teardown of teardowns) joint.add(teardown);
    expect(() => joint.unsubscribe()).to.throw('3 errors occurred during unsubscription');
    expect(teardowns.map(({ callCount }) => callCount)).to.deep.equal([1, 1, 1, 1, 1, 1]);
  });

  for (const end of ['error', 'complete']) {
    it(`is torn down though its handler of ${end} throws`, () => {
      const joint = Joint.last({ next: () => undefined, [end]: sinon.stub().throws() });
      const teardown = sinon.spy();
      joint.add(teardown);
      expect(() => joint[end]()).to.throw();
      expect(teardown.callCount).to.equal(1);
    });
  }

  it('runs any number of teardowns once, in order, and a late one at once', () => {
    const joint = Joint.last({ next: () => undefined });
    const order = [];
    for (let n = 0; n < 20; n++) {
      const ended = new Subscription();
      joint.add(ended);
      joint.add(() => order.push(n));
      ended.unsubscribe();
    }
    joint.unsubscribe();
    joint.unsubscribe();
    joint.add(() => order.push(20));
    expect(order).to.deep.equal([...new Array(21).keys()]);
  });

  it('lets go of the inner subscriptions of a mergeMap as they end', () => {
    const unsubscribe = sinon.spy();
    const joint = Joint.last({ next: () => undefined });
    for (let n = 0; n < 1000; n++) {
      const inner = { closed: false, unsubscribe };
      joint.add(inner);
      inner.closed = n >= 5;
    }
    joint.unsubscribe();
    expect(unsubscribe.callCount).to.be.within(5, 20);
    expect(
      observe(
        range(1000).pipe(
          mergeMap((n) => of(n)),
          pass,
        ),
      ).values,
    ).to.have.length(1000);
  });

  it('passes nothing on after its source has ended', () => {
    const seen = observe(
      new Observable((subscriber) => {
        subscriber.complete();
        subscriber.next(1);
        subscriber.error(2);
      }).pipe(pass),
    );
    expect([seen.values, seen.completed, seen.error]).to.deep.equal([[], true, undefined]);
  });

  it('leaves its source when unsubscribed', () => {
    const source = new Subject();
    observe(
      source.pipe(
        mergeMap(() => NEVER),
        pass,
        pass,
      ),
    ).subscription.unsubscribe();
    expect(source.observed).to.be.false;
  });
});
