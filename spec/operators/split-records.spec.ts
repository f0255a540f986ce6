import { expect } from 'chai';
import { WriteEpoch } from '../../lib/record/epoch.js';
import { splitRecords } from '../../operators/index.js';
import { keepsOperatorContract, outputOf } from '../support/marbles.js';

describe('splitRecords', () => {
  const epoch = new WriteEpoch(0, undefined, { maxContent: 2 });
  const burst = { records: [{ type: 22, payload: Uint8Array.of(1, 2, 3), epoch }], datagramSize: Infinity };

  it("cuts content to its epoch's limit", () => {
    const [{ records }] = outputOf(splitRecords(), [burst]);
    expect(records.map(({ payload }) => [...payload])).to.deep.equal([[1, 2], [3]]);
  });

  keepsOperatorContract(splitRecords, { inputs: [burst, burst], emits: 2 });
});
