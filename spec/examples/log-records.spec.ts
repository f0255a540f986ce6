import { expect } from 'chai';
import { tearDown } from '../interop/support/teardown.js';
import { npmScript } from './support/example.js';

describe('the example that logs every record', () => {
  afterEach(tearDown);

  it('shows the handshake, a message, a heartbeat and the close, and ends', async () => {
    const program = npmScript('example:log-records');
    expect(await program.exited(), program.output).to.equal(0);
    const steps = [
      '> epoch 0 handshake',
      '< epoch 2 handshake',
      '> epoch 3 applicationData, 5 bytes',
      '< epoch 3 applicationData, 5 bytes',
      '> epoch 3 heartbeat',
      '< epoch 3 heartbeat',
      '> epoch 3 alert, 2 bytes',
    ];
    expect(program.output).to.match(new RegExp(steps.join('.*'), 's'));
  });
});
