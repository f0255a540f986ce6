import { expect } from 'chai';
import { mergeMap, NEVER, Observable, of, range, Subject, Subscription } from 'rxjs';
import sinon from 'sinon';
import { Joint } from '../../operators/internal/joint.js';
import { stateless } from '../../operators/internal/operate.js';
import { observe } from '../support/marbles.js';

const pass = stateless((value, out) => out.next(value));

describe('a joint between two stages', () => {
  it('is taken by RxJS as a subscriber, with nothing around it', () => {
    let subscriber;
    observe(new Observable((given) => void (subscriber = given)).pipe(pass));
    expect(subscriber).to.be.instanceOf(Joint);
  });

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
      new Observable(
        (subscriber) => [subscriber.complete(), subscriber.next(1), subscriber.error(2)] && undefined,
      ).pipe(pass),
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
