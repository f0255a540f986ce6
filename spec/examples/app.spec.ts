import { expect } from 'chai';
import { tearDown } from '../interop/support/teardown.js';
import { npmScript } from './support/example.js';

describe('the app example', () => {
  afterEach(tearDown);

  it('asks, reports, is hung up on, does it all again, and exits by itself', async () => {
    const app = npmScript('example:app');
    expect(await app.exited()).to.equal(0);
    const session = [
      'client: alive',
      'client: the target is 21 °C',
      ...[18, 19, 20].map((celsius) => `server: thermostat reads ${celsius} °C`),
      'client: closed',
    ];
    expect(Buffer.from(app.output, 'latin1').toString().split('\n')).to.deep.equal([
      ...session,
      ...session,
      '',
    ]);
  });
});
