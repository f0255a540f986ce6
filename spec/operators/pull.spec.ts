import { expect } from 'chai';
import { Subject } from 'rxjs';
import { pull } from '../../operators/util/pull.js';

describe('pull', () => {
  it('stops waiting for room when it is unsubscribed', () => {
    const ready = new Subject();
    const subscription = pull(['message'], ready).subscribe();
    expect(ready.observed).to.be.true;
    subscription.unsubscribe();
    expect(ready.observed).to.be.false;
  });
});
