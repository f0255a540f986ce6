import { expect } from 'chai';
import { tearDown } from '../interop/support/teardown.js';
import { npmScript } from './support/example.js';

describe('the marbles example', () => {
  afterEach(tearDown);

  it('passes both of its tests', async () => {
    const marbles = npmScript('example:marbles');
    expect(await marbles.exited(), marbles.output).to.equal(0);
    expect(marbles.output).to.match(/alarm fires 10 s after.*raises no alarm.* pass 2\b.* fail 0\b/s);
  });
});
