import { expect } from 'chai';
import { readFileSync } from 'node:fs';
import { requireTunedPlatform } from '../transports/udp-support.js';
import { ask, dial, jsonLines, PSK, start, useCommand } from './support.js';

describe('rxjs-dtls listen and the tuned path', () => {
  before(requireTunedPlatform);
  useCommand();

  /** Has it echo a message, and gives what it printed. */
  async function serve(flags, env = {}) {
    const server = start(['listen', '127.0.0.1:0', ...PSK, '--echo', '--quiet', ...flags], { env });
    const [, port] = await server.waitFor('stderr', /listening on \S+:(\d+)\n/);
    expect(String(await ask(await dial(Number(port)), 'hello'))).to.equal('hello');
    const hasKoffi = readFileSync(`/proc/${server.child.pid}/maps`, 'utf8').includes('koffi');
    const { stdout, stderr } = await server.stop();
    return { hasKoffi, stdout, afterListening: stderr.replace(/^listening on .*\n/, '') };
  }

  it('says nothing of it unasked', async () => {
    expect(await serve([])).to.deep.equal({ hasKoffi: true, stdout: '', afterListening: '' });
  });

  for (const [flags, env, reason] of [
    [[], {}, undefined],
    [['--no-tuned'], {}, '--no-tuned switches it off.'],
    [[], { RXJS_DTLS_TUNED: '0' }, 'RXJS_DTLS_TUNED switches it off.'],
  ]) {
    const line = reason ? `the tuned path is off: ${reason}` : 'the tuned path is on';
    it(`says with --show-tuning that ${line}`, async () => {
      const { hasKoffi, stdout, afterListening } = await serve(['--show-tuning', '--json', ...flags], env);
      expect(hasKoffi).to.equal(!reason);
      expect(afterListening).to.equal(`${line}\n`);
      expect(jsonLines(stdout)[1]).to.deep.equal({
        type: 'tuning',
        isOn: !reason,
        ...(reason && { reason }),
      });
    });
  }
});
