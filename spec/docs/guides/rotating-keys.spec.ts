import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { firstValueFrom, retry, Subject, takeUntil } from 'rxjs';
import { dtlsClient, parsePskList, sessionFrom } from 'rxjs-dtls';
import { udpConnect } from 'rxjs-dtls/udp';
import { bundledCommand } from '../../cli/support.js';
import { Program } from '../../interop/support/program.js';
import { freePort, LOOPBACK } from '../../interop/support/sockets.js';
import { onTeardown } from '../../interop/support/teardown.js';
import { emptyFolder } from '../../support/build.js';
import { crl, CRL_SIGNING } from '../../support/crl.js';
import { authority, issue } from '../../support/pki.js';
import { snippetRunner, snippetWith } from '../snippets.js';

const PAGE = 'docs/guides/rotating-keys.md';

describe('the guide to rotating keys', () => {
  const runner = snippetRunner();
  let folder;
  let port;

  before(function () {
    this.timeout(120_000);
    bundledCommand();
  });

  beforeEach(async () => {
    folder = emptyFolder();
    port = await freePort();
  });

  const block = (text, language = 'ts') => snippetWith(PAGE, text, language).replace('5684', port);
  const script = (text) =>
    block(text, 'sh').replace('rxjs-dtls', `'${process.execPath}' '${bundledCommand()}'`);
  const shell = (text) => execFileSync('sh', ['-ec', script(text)], { cwd: folder, stdio: 'pipe' });
  const gateway = (text) => runner.run(`process.chdir(${JSON.stringify(folder)});\n${block(text)}`);
  const pskOf = (name) => parsePskList(readFileSync(join(folder, `${name}.psk`)))[0];

  function save(files) {
    for (const [name, contents] of Object.entries(files)) writeFileSync(join(folder, name), contents);
  }

  const client = (options) =>
    udpConnect({ host: LOOPBACK, port }).pipe(
      dtlsClient({ ...options, retransmission: { initial: 100, max: 500, limit: 40 } }),
    );

  /** It tries again while the gateway starts, or has yet to read a file. */
  function connect(options) {
    const ended = new Subject<void>();
    onTeardown(() => ended.next());
    return sessionFrom(client(options).pipe(retry({ delay: 200 }), takeUntil(ended)));
  }

  const refusal = (options) => firstValueFrom(client(options)).catch(({ alert }) => alert);

  it('adds a PSK, and ends only the session of the one that it removes', async () => {
    shell('cp sensor-7.psk');
    const program = gateway('watchPskFile');
    await connect({ psk: pskOf('sensor-7') });
    shell('keygen psk sensor-7b');
    const renewed = await connect({ psk: pskOf('sensor-7b') });
    shell('grep -v');
    await program.prints(/left: .*\n/);
    expect(program.output).to.equal(block('sensor-7b connected', 'text'));
    expect(await refusal({ psk: pskOf('sensor-7') })).to.equal('unknown_psk_identity');
    await firstValueFrom(renewed.ping());
  });

  it('renews a certificate, outlasts bad files, and revokes a device', async () => {
    const root = await authority({ keyUsage: CRL_SIGNING });
    const [first, second] = [await issue(root), await issue(root)];
    const device = await issue(root, { names: ['sensor-7'] });
    const options = { ca: root.cert, cert: device.cert, key: device.key };
    save({ 'gateway.pem': first.cert, 'gateway.key': first.key, 'ca.pem': root.cert, 'ca.crl': crl(root) });
    const program = gateway('credentials');
    const session = await connect({ ...options, pin: first.pin });

    save({ 'gateway.pem': second.cert });
    program.signal('SIGHUP');
    await program.prints('The old credentials stay in use.');

    save({ 'gateway.key': second.key });
    program.signal('SIGHUP');
    const { cert, key } = await issue(root, { names: ['sensor-8'] });
    const other = await connect({ ...options, cert, key, pin: second.pin });
    await firstValueFrom(session.ping());

    save({ 'ca.crl': crl(root, { revoked: [device] }) });
    program.signal('SIGHUP');
    await program.prints(block('certificate_revoked', 'text'));
    await firstValueFrom(other.ping());
  });

  it("reads the command's list again on SIGHUP, and keeps a live session", async () => {
    const list = (name) => `${name}:${'5a'.repeat(16)}\n`;
    const pskNamed = (name) => parsePskList(list(name))[0];
    save({ 'devices.psk': list('sensor-7') });
    // The shell waits for a line between the two blocks, and ends the listener when it is told to end.
    const steps = [
      `cd '${folder}'`,
      script('listen'),
      `trap 'kill $!' TERM`,
      'read _',
      script('kill'),
      'wait',
    ];
    const program = new Program('sh', ['-c', steps.join('\n')]);
    program.lastSignal = 'SIGTERM';
    const session = await connect({ psk: pskNamed('sensor-7') });

    save({ 'devices.psk': list('sensor-7b') });
    program.write('\n');
    await connect({ psk: pskNamed('sensor-7b') });
    expect(await refusal({ psk: pskNamed('sensor-7') })).to.equal('unknown_psk_identity');
    await firstValueFrom(session.ping());
  });
});
