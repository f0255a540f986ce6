import { readFileSync } from 'node:fs';
import { expect } from 'chai';
import { firstValueFrom, mergeMap } from 'rxjs';
import { dtlsServer, fromHex, messages } from 'rxjs-dtls';
import { udpListen } from 'rxjs-dtls/udp';
import { file, pathOf, run, serve, useCommand } from '../../cli/support.js';
import { gnutls } from '../../interop/support/gnutls.js';
import { describePeer } from '../../interop/support/meeting.js';
import { openssl } from '../../interop/support/openssl.js';
import { Program } from '../../interop/support/program.js';
import { freePort, LOOPBACK } from '../../interop/support/sockets.js';
import { authority, issue } from '../../support/pki.js';
import { PSK, World } from '../../support/world.js';
import { snippetRunner, snippetsOf, snippetWith } from '../snippets.js';

const PAGE = 'docs/guides/handshake-failures.md';

/** The page wraps a long message, and indents the rest of it. */
const unwrap = (block) => block.replaceAll('\n  ', ' ');

describe('the guide to handshakes that fail', () => {
  describe('its program', () => {
    const runner = snippetRunner();

    it('prints the error of each side', async () => {
      const program = runner.run(snippetWith(PAGE, 'diagnostics').replace('5684', String(await freePort())));
      await program.prints(/^client: .*\n/m);
      expect(program.output).to.equal(unwrap(snippetWith(PAGE, 'unknown_psk_identity', 'text')));
    });
  });

  describe('its symptoms', () => {
    let ca;
    let gateway;

    before(async () => {
      const root = await authority();
      ca = root.cert;
      gateway = await issue(await authority({ issuer: root, name: 'Issuing CA' }), {
        names: ['gateway.example'],
      });
    });

    const whole = () => ({ cert: gateway.chain, key: gateway.key });
    const trusting = () => ({ ca, servername: 'gateway.example' });
    const SYMPTOMS = {
      'client: timeout': () => ({ client: { psk: PSK } }),
      'server: key_mismatch': () => ({
        server: { psk: PSK },
        client: { psk: { ...PSK, key: new Uint8Array(16) }, protocol: '1.2' },
      }),
      'server: no_common_suite': () => ({ server: { psk: PSK }, client: trusting() }),
      'client: certificate_untrusted': () => ({
        server: { cert: gateway.cert, key: gateway.key },
        client: trusting(),
      }),
      'client: certificate_name_mismatch': () => ({
        server: whole(),
        client: { ca, servername: '10.0.0.7' },
      }),
      'client: alert_received': () => ({ server: { ...whole(), ca }, client: trusting(), sessions: 1 }),
    };
    const quoted = snippetsOf(PAGE, 'text')
      .map(unwrap)
      .filter((block) => /^(client|server): .*\n$/.test(block));

    it('are all produced here', () => {
      expect(quoted.map((line) => line.split(':', 2).join(':'))).to.deep.equal(Object.keys(SYMPTOMS));
    });

    Object.entries(SYMPTOMS).forEach(([symptom, setting], index) => {
      it(`quote the message of ${symptom}`, () => {
        const options = setting();
        const world = new World({ protocol: 'both' });
        const server = options.server && world.server(options.server);
        const client = world.client(options.client);
        world.advance(64_000);
        const [side] = symptom.split(':');
        const { code, message } = side === 'client' ? client.error : server.failures[0];
        expect(`${side}: ${code}: ${message}\n`).to.equal(quoted[index]);
        expect(client.sessions).to.have.length(options.sessions ?? 0);
      });
    });
  });

  for (const [peer, command] of [
    [openssl, 's_client'],
    [gnutls, 'gnutls-cli'],
  ]) {
    describePeer(peer, `its line for ${command}`, () => {
      it('sends a line to a server with default options', async () => {
        const port = await freePort();
        const psk = { identity: 'sensor-7', key: fromHex('00112233445566778899aabbccddeeff') };
        const line = snippetWith(PAGE, command, 'sh').replace('5684', port);
        const dial = () => new Program('sh', ['-c', `exec ${line}`]).write('hello\n');
        const lines = udpListen({ host: LOOPBACK, port, onListening: dial }).pipe(
          dtlsServer({ psk }),
          mergeMap((session) => session.pipe(messages('utf8'))),
        );
        expect(await firstValueFrom(lines)).to.equal('hello\n');
      });
    });
  }

  describe('its commands', () => {
    useCommand();
    let url;

    before(async () => {
      file('sensor-7.psk', `sensor-7:${Buffer.from(PSK.key).toString('hex')}\n`);
      file('wrong.psk', `sensor-7:${'ff'.repeat(16)}\n`);
      ({ url } = await serve({ psk: PSK }));
    });

    const runWith = (text) =>
      run(snippetWith(PAGE, text, 'sh').replace('127.0.0.1:5684', url).trim().split(' ').slice(1));

    it('list what the server accepts', async () => {
      const { code, stdout } = await runWith('inspect');
      expect(code).to.equal(0);
      expect(stdout).to.match(/^DTLS 1.2 is accepted\n +suites +TLS_[^]*^DTLS 1.3 is accepted\n/m);
    });

    it('show that a wrong key stops the handshake at its finished', async () => {
      const { code, stderr } = await runWith('--verbose');
      const untimed = (trace) => trace.replace(/^\S+ [\d.]+ s /gm, '').split('\n');
      const shown = untimed(snippetWith(PAGE, 'sent flight', 'text')).filter((line) => /flight/.test(line));
      expect(code).to.equal(1);
      expect(shown).to.not.be.empty;
      expect(untimed(stderr)).to.include.members(shown);
    });

    it('write a key log', async () => {
      expect((await runWith('--keylog')).code).to.equal(0);
      expect(readFileSync(pathOf('keys.log'), 'utf8')).to.match(/^CLIENT_RANDOM [\da-f]{64} [\da-f]{96}\n$/);
    });
  });
});
