import { expect } from 'chai';
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { bundled } from '../support/build.js';

describe('the CoAP example', () => {
  it('is greeted by name, observes three ticks, and exits by itself', async () => {
    const args = [bundled(new URL('../../examples/coap.ts', import.meta.url))];
    const output = await promisify(execFile)(process.execPath, args, { timeout: 25_000 });
    expect(output).to.deep.equal({ stdout: '2.05 hello, sensor-7\ntick 0\ntick 1\ntick 2\n', stderr: '' });
  });
});
