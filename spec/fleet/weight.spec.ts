import { expect } from 'chai';
import { script } from '../interop/support/script.js';
import { tearDown } from '../interop/support/teardown.js';

describe("a fleet's memory", () => {
  afterEach(tearDown);

  it('is little for a device that is there or awaited, and nothing for one that has gone', async () => {
    const program = script(new URL('weigh.ts', import.meta.url), []);
    expect(await program.exited(), program.output).to.equal(0);
    const { connected, awaited, gone } = JSON.parse(program.output);
    expect(connected, program.output).to.be.within(50, 350);
    expect(awaited, program.output).to.be.within(50, 512);
    expect(gone, program.output).to.be.below(16);
  });
});
