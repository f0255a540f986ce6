import { expect } from 'chai';
import { authority, generateKeys, issue } from '../support/pki.js';
import {
  dial,
  expectFailure,
  file,
  KEY_HEX,
  listen,
  pingOnce,
  PSK,
  psk,
  run,
  start,
  useCommand,
} from './support.js';

describe('whom the command trusts', () => {
  useCommand();

  const CERT = ['--cert', 'gateway.pem'];
  const warningsIn = ({ stderr }) => stderr.match(/^warning: .*/gm) ?? [];
  const admits = (server, options) =>
    dial(server.port, options).then(
      () => true,
      () => false,
    );

  let root, gateway, anonymous;
  before(async () => {
    root = await authority();
    gateway = await issue(root);
    anonymous = { insecure: true, protocol: '1.2' };
    file('gateway.pem', gateway.cert + gateway.key);
  });

  it('warns of anonymous clients beside --psk, even with --quiet', async () => {
    const server = await listen([...PSK, ...CERT, '--quiet']);
    expect(await admits(server, anonymous)).to.be.true;
    const warnings = warningsIn(await server.stop());
    expect(warnings).to.have.length(1);
    expect(warnings[0]).to.match(/anonymous.*--client-auth/);
  });

  for (const [flags, isAdmitted] of [
    [[...CERT, '--client-auth', 'required'], false],
    [[...CERT, '--client-auth', 'optional'], true],
    [['--client-auth', 'optional'], true],
    [['--pin', '00'.repeat(32), '--client-auth', 'optional'], true],
  ] as const) {
    it(`${isAdmitted ? 'admits' : 'refuses'} them with ${flags.join(' ').slice(-50)}`, async () => {
      const server = await listen([...PSK, ...flags]);
      expect([await admits(server, anonymous), await admits(server, { psk })]).to.eql([isAdmitted, true]);
      expect(warningsIn(await server.stop())).to.be.empty;
    });
  }

  it('refuses --client-auth required with nothing to know a client by', async () => {
    const result = await run(['listen', '127.0.0.1:0', '--client-auth', 'required']);
    expectFailure(result, 2, /--client-auth needs --psk, --ca, --pin or --origin-bound/);
  });

  it('names the file of --ca from which a root is left out, on both sides', async () => {
    const weak = await authority({ name: 'Weak', keys: await generateKeys('rsa', { modulusLength: 1024 }) });
    const flags = [...CERT, '--ca', file('roots.pem', root.cert + weak.cert)];
    const server = await listen(flags);
    const client = await pingOnce(server.url, ...flags);
    expect(client.code).to.equal(0);
    for (const result of [client, await server.stop()]) {
      expect(warningsIn(result).join()).to.match(/^warning: --ca roots\.pem holds .*1024 bits.*"CN=Weak"/);
    }
  });

  it('names a damaged block of --wss-ca, and trusts the root after it', async () => {
    const server = start(['listen', 'wss://127.0.0.1:0', ...PSK, '--wss-cert', 'gateway.pem']);
    const [, address] = await server.waitFor('stderr', /^listening on (\S+)\n/m);
    const roots = file('wss.pem', gateway.cert.replace(/\n.{64}/, '') + root.cert);
    const client = await pingOnce(`wss://${address}`, ...PSK, '--wss-ca', roots);
    expect(client.code, client.stderr).to.equal(0);
    expect(warningsIn(client).join()).to.match(/--wss-ca wss\.pem: block 1 is left out/);
  });

  it("takes psktool's row for --psk, and refuses a value without a key", async () => {
    const server = await listen(['--psk', `#75726e3a6465763a37:${KEY_HEX}`, '--psk', `#abcd:${KEY_HEX}`]);
    for (const identity of ['urn:dev:7', '#abcd']) await dial(server.port, { psk: { ...psk, identity } });
    const result = await run(['listen', '127.0.0.1:0', '--psk', 'aa:bb:cc:dd:ee:01']);
    expectFailure(result, 2, /--psk can be read in two ways/);
  });

  it('warns of a --psk-text with several colons, without its text', async () => {
    const server = await listen(['--psk-text', 'urn:dev:7:correct horse battery']);
    expect(warningsIn(await server.stop()).join())
      .to.match(/--psk-text has more than one colon/)
      .and.not.to.match(/horse|dev:7/);
  });
});
