import { expect } from 'chai';
import { rmSync, statSync } from 'node:fs';
import { firstValueFrom } from 'rxjs';
import { selfSigned } from 'rxjs-dtls';
import { defaultCrypto, loadCertificateToolkit } from '../../lib/platform/node.js';
import {
  expectFailure,
  file,
  forwarder,
  jsonLines,
  listen,
  pathOf,
  pingOnce,
  PSK,
  run,
  serve,
  useCommand,
} from './support.js';

const CLIENT = ['--origin-bound', '--insecure'];

describe('--origin-bound', () => {
  useCommand();

  it('is named as a flag when such a certificate meets --ca', async () => {
    const toolkit = await loadCertificateToolkit();
    const request = { origin: 'https://a.example', keyType: 'p256', now: Date.now(), lifetime: 86_400_000 };
    const { cert, key } = await toolkit.issueOriginBound(request, defaultCrypto);
    const server = await listen(['--ca', file('bound.der', cert)]);
    await pingOnce(server.url, '--insecure', '--cert', 'bound.der', '--key', file('bound.key', key));
    await server.waitFor('stderr', /no CA can vouch for it. Check that both sides use --origin-bound\./);
  });

  it('is the same client in later runs with --state, and a new one without', async () => {
    const server = await listen(['--origin-bound', '--json']);
    await pingOnce(server.url, ...CLIENT, '--state', 'device');
    // A resumed session would carry the identity even if the certificate were lost.
    rmSync(pathOf('device/sessions'));
    await pingOnce(server.url, ...CLIENT, '--state', 'device');
    await pingOnce(server.url, ...CLIENT);
    const [first, second, third] = jsonLines((await server.stop()).stdout)
      .filter(({ type }) => type === 'session')
      .map(({ identity }) => identity);
    const { pin, ...rest } = first;
    expect(pin).to.match(/^[\da-f]{64}$/);
    expect(rest).to.deep.equal({
      type: 'origin-bound',
      origin: `https://${server.url}`,
      verifiedBy: ['origin'],
    });
    expect(second).to.deep.equal(first);
    expect(third.pin).not.to.equal(pin);
    expect(statSync(pathOf('device/origins')).mode & 0o777).to.equal(0o600);
  });

  it('is demanded of every client that has no pre-shared key', async () => {
    const server = await listen(['--origin-bound', ...PSK]);
    const clients = await Promise.all(
      [CLIENT, PSK, ['--insecure']].map((one) => pingOnce(server.url, ...one)),
    );
    expect(clients.map(({ code }) => code)).to.deep.equal([0, 0, 1]);
    await server.waitFor(
      'stderr',
      /, origin-bound client [\da-f]{64} verified for "https:\/\/127\.0\.0\.1:\d+"\n/,
    );
    await server.waitFor('stderr', /handshake failed: The client offered no origin-bound certificate/);
  });

  it('accepts each --origin, and no longer its own', async () => {
    const origins = (port) => ['a', 'b'].flatMap((name) => ['--origin', `https://${name}.example:${port}`]);
    const front = await forwarder();
    const server = await listen(['--origin-bound', ...origins(front.port)]);
    front.forwardTo(server.port);
    const [listed, own] = await Promise.all([
      pingOnce(`127.0.0.1:${front.port}`, ...CLIENT, '--servername', 'b.example'),
      pingOnce(server.url, ...CLIENT),
    ]);
    expect([listed.code, own.code]).to.deep.equal([0, 1]);
    await server.waitFor('stderr', /verified for "https:\/\/b\.example:\d+"/);
    await server.waitFor('stderr', /which is not this server\. If it is, list it with --origin\./);
  });

  for (const [flags, isVisible] of [
    [['--protocol', '1.2'], true],
    [['--protocol', '1.2', '--encrypt-identity'], false],
    [[], false],
  ] as const) {
    it(`${isVisible ? 'shows' : 'hides'} the certificate on the wire with ${flags.join(' ') || 'the default, 1.3'}`, async () => {
      const front = await forwarder();
      const url = `127.0.0.1:${front.port}`;
      const server = await listen(['--origin-bound', '--origin', `https://${url}`, '--echo', ...flags]);
      front.forwardTo(server.port);
      const { code, stdout } = await run(['connect', url, ...CLIENT, ...flags], 'hello\n');
      expect([code, stdout]).to.deep.equal([0, 'hello\n']);
      expect(front.carried().includes('anonymous.invalid')).to.equal(isVisible);
      await server.waitFor('stderr', / connected: .*origin-bound client/);
    });
  }

  it('with --encrypt-identity, is refused by a server that asks in the clear', async () => {
    const server = await listen(['--origin-bound', '--protocol', '1.2']);
    expect((await pingOnce(server.url, ...CLIENT, '--encrypt-identity')).code).to.equal(1);
    await server.waitFor('stderr', /handshake failed: The client sent no certificate/);
  });

  it('exits 1 if the file is damaged during the handshake', async () => {
    const { cert, key } = await selfSigned();
    const { url, path } = await serve({ cert, key, originBound: true });
    path.isCut = true;
    const client = pingOnce(url, ...CLIENT, '--state', 'midway');
    await firstValueFrom(path.lost);
    file('midway/origins', 'scribble');
    path.isCut = false;
    expectFailure(await client, 1, /: --state failed: .*midway\/origins is damaged/);
  });
});
