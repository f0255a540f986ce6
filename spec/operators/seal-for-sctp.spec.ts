import { expect } from 'chai';
import { noop } from 'rxjs';
import sinon from 'sinon';
import { WriteEpoch } from '../../lib/record/epoch.js';
import { sealForSctp } from '../../operators/index.js';
import { keepsOperatorContract, outputOf } from '../support/marbles.js';

describe('sealForSctp', () => {
  const burstOf = (type, ...bytes) => ({
    records: [{ type, payload: Uint8Array.from(bytes), epoch: new WriteEpoch() }],
    datagramSize: Infinity,
  });

  it('drains for close_notify, but lets a fatal alert go at once', () => {
    const drain = sinon.spy();
    outputOf(sealForSctp({ drain }), [burstOf(21, 2, 40)]);
    expect(drain.callCount).to.equal(0);
    outputOf(sealForSctp({ drain }), [burstOf(21, 1, 0)]);
    expect(drain.callCount).to.equal(1);
  });

  keepsOperatorContract(({ drain = noop, useKey = noop }) => sealForSctp({ drain, useKey }), {
    inputs: [burstOf(23, 1), burstOf(20, 1)],
    emits: 2,
    callbacks: { drain: [burstOf(20, 1)], useKey: [burstOf(20, 1)] },
  });
});
