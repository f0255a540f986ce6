import { expect } from 'chai';
import { HeldRecords } from '../../../lib/record/held-records.js';

describe('HeldRecords', () => {
  it('gives back copies in order, so that they do not pin their datagrams', () => {
    const [held, datagram] = [new HeldRecords(1000), Buffer.of(1, 2)];
    held.hold({ payload: datagram.subarray(0, 1) });
    held.hold({ payload: datagram.subarray(1) });
    datagram.fill(0);
    expect(held.release().map(({ payload }) => [...payload])).to.deep.equal([[1], [2]]);
    expect(held.release()).to.be.empty;
  });

  it('refuses what passes its budget, until it is emptied', () => {
    const [held, record] = [new HeldRecords(1000), { payload: new Uint8Array(600) }];
    expect([held.hold(record), held.hold(record)]).to.deep.equal([true, false]);
    expect(held.release()).to.have.length(1);
    expect(held.hold(record)).to.be.true;
  });

  it('does not hold empty records without end', () => {
    const held = new HeldRecords(1000);
    for (let i = 0; i < 1000; i++) held.hold({ payload: new Uint8Array(0) });
    expect(held.release().length).to.be.within(1, 10);
  });

  it('keeps no view of the datagram', () => {
    const held = new HeldRecords(1000);
    const view = new Uint8Array(60_000).subarray(0, 5);
    held.hold({ payload: view, unifiedHeader: view, connectionId: view });
    expect(Object.values(held.release()[0]).map(({ buffer }) => buffer.byteLength)).to.deep.equal([5, 5, 5]);
  });
});
