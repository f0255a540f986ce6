import { expect } from 'chai';
import { readFileSync } from 'node:fs';
import { selfSigned } from 'rxjs-dtls';
import {
  expectFailure,
  file,
  jsonLines,
  listen,
  pathOf,
  pingOnce,
  PSK,
  run,
  start,
  useCommand,
} from './support.js';

describe('the command and the two versions', () => {
  useCommand();

  it('takes 1.3 by default and 1.2 on request, and logs the secrets of each', async () => {
    const { url } = await listen(PSK);
    const [both, old] = await Promise.all([
      pingOnce(url, ...PSK, '--json', '--keylog', 'both.log'),
      pingOnce(url, ...PSK, '--protocol', '1.2', '--keylog', 'old.log'),
    ]);
    expect(jsonLines(both.stdout)[0]).to.include({ type: 'session', protocol: 'DTLS 1.3' });
    expect(old.stderr).to.include('connected: DTLS 1.2,');
    const labelsIn = (name) => readFileSync(pathOf(name), 'utf8').match(/^\w+/gm);
    expect(labelsIn('old.log')).to.deep.equal(['CLIENT_RANDOM']);
    expect(labelsIn('both.log')).to.have.members([
      'CLIENT_HANDSHAKE_TRAFFIC_SECRET',
      'SERVER_HANDSHAKE_TRAFFIC_SECRET',
      'CLIENT_TRAFFIC_SECRET_0',
      'SERVER_TRAFFIC_SECRET_0',
      'EXPORTER_SECRET',
    ]);
  });

  it('names --protocol when the two sides have no version in common', async () => {
    const { url } = await listen([...PSK, '--protocol', '1.3']);
    expectFailure(await pingOnce(url, ...PSK, '--protocol', '1.2'), 1, /protocol_version.*--protocol/);
  });

  it('refuses 1.3 with what only 1.2 has', async () => {
    const [oob, sctp] = await Promise.all([
      run(['listen', '127.0.0.1:0', '--oob', '--protocol', '1.3']),
      pingOnce('sctp://127.0.0.1:9', ...PSK, '--protocol', '1.3'),
    ]);
    expectFailure(oob, 2, /--oob is specified only for 1\.2/);
    expectFailure(sctp, 2, /sctp:\/\/ is specified only for 1\.2/);
  });

  for (const [scheme, protocol] of [
    ['udp', 'DTLS'],
    ['tcp', 'TLS'],
  ]) {
    it(`fails with the alert when a server of ${protocol} 1.3 refuses our certificate`, async () => {
      const { cert, key } = await selfSigned();
      const server = start(['listen', `${scheme}://127.0.0.1:0`, '--pin', 'ab'.repeat(32)]);
      const [, port] = await server.waitFor('stderr', /^listening on \S+:(\d+)\n/m);
      const url = `${scheme}://127.0.0.1:${port}`;
      const flags = ['--insecure', '--cert', file('refused.pem', cert + key)];
      const runs = [run(['connect', url, ...flags], 'line\n'.repeat(1000)), pingOnce(url, ...flags)];
      for (const { stderr, ...outcome } of await Promise.all(runs)) {
        const [status, ...rest] = stderr.split(/(?<=\n)/);
        expect(status).to.include(`connected: ${protocol} 1.3,`);
        expectFailure({ ...outcome, stderr: rest.join('') }, 1, /bad_certificate.*refused our certificate/);
      }
    });
  }
});
