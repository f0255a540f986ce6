import { expect } from 'chai';
import { createPrivateKey } from 'node:crypto';
import { chmodSync, readFileSync, statSync } from 'node:fs';
import { asapScheduler, scheduled } from 'rxjs';
import { parseArguments } from '../../cli/arguments.js';
import { explain } from '../../cli/report/explain.js';
import { UsageError } from '../../cli/usage/failure.js';
import { authority, issue } from '../support/pki.js';
import {
  dial,
  expectFailure,
  file,
  jsonLines,
  KEY_HEX,
  listen,
  pathOf,
  PSK,
  psk,
  run,
  serve,
  useCommand,
} from './support.js';

const utf16 = (text: string) => Buffer.from(`\uFEFF${text.replaceAll('\n', '\r\n')}`, 'utf16le');
const ping = (url: string, flags: string[], options = {}) =>
  run(['ping', url, '-c', '1', ...flags], '', options);

/** In this process, to spare a start for each case. The command is stopped as soon as it has read its options. */
async function failureOf(line: string) {
  const { command, endpoint, flags } = parseArguments([...line.split(' '), '127.0.0.1']);
  const before = process.cwd();
  process.chdir(pathOf('.'));
  try {
    return await command
      .run({ endpoint, flags, stop: scheduled([undefined], asapScheduler) })
      .catch((error) => explain(error, flags));
  } finally {
    process.chdir(before);
  }
}

describe("the command's credentials", () => {
  useCommand();

  let ca, gateway, device;
  before(async () => {
    ca = await authority();
    gateway = await issue(ca, { names: ['gateway.example'] });
    device = await issue(ca, { name: 'device' });
    file('ca.der', ca.der);
    file('gateway.pem', utf16(gateway.cert));
    file('gateway.key', gateway.key);
    file('device.pem', device.key + device.cert);
    const encryption = {
      type: 'pkcs8',
      format: 'pem',
      cipher: 'aes-128-cbc',
      passphrase: 'sésame ouvre',
    } as const;
    file('locked.key', createPrivateKey(gateway.key).export(encryption));
    file('right.txt', utf16('sésame ouvre\n'));
    file('wrong.txt', 'barley\n');
    file('two.psk', utf16(`other:01\nsensor:${KEY_HEX.toUpperCase()}\n`));
    file('bad.psk', `a:01\nb:${KEY_HEX}f\n`);
  });

  it('authenticates both sides from DER, UTF-16, a combined file and an encrypted key', async () => {
    const server = await listen(
      '--cert gateway.pem --key locked.key --passphrase-file right.txt --ca ca.der'.split(' '),
    );
    const flags = `--cert device.pem --ca ca.der --pin ${gateway.pin} --servername gateway.example --json`;
    const { code, stdout } = await ping(server.url, flags.split(' '));
    expect(code).to.equal(0);
    expect(jsonLines(stdout)[0].identity).to.deep.include({
      subject: 'CN=gateway.example',
      pin: gateway.pin,
      verifiedBy: ['ca', 'pin'],
    });
    await server.waitFor('stderr', /certificate "CN=device" verified by --ca/);
  });

  it('names the flag to check when the server is not trusted, and warns under --insecure', async () => {
    const { url } = await serve({ cert: gateway.cert, key: gateway.key });
    const [wrongName, wrongCa, insecure] = await Promise.all([
      ping(url, ['--ca', 'ca.der']),
      ping(url, ['--ca', file('other.pem', (await authority()).cert)]),
      ping(url, ['--insecure']),
    ]);
    expectFailure(wrongName, 1, /"gateway\.example".* set --servername/);
    expectFailure(wrongCa, 1, /Check that --ca holds the root/);
    expect(insecure.code).to.equal(0);
    expect(insecure.stderr).to.include(`NOT VERIFIED, with the pin ${gateway.pin}`);
  });

  it('serves the keys of --psk-file and --psk-text together', async () => {
    const { port, url } = await listen(['--psk-file', 'two.psk', '--psk-text', 'lamp:open sesame']);
    await dial(port);
    await dial(port, { psk: { identity: 'lamp', key: Buffer.from('open sesame') } });
    expect((await ping(url, ['--psk-file', file('one.psk', 'other:01')])).code).to.equal(0);
  });

  it('appends to a key log that only its owner can read, by flag or else by variable', async () => {
    const lines = [];
    const { url } = await serve({ psk, keylog: (line) => lines.push(`${line}\n`) });
    chmodSync(pathOf(file('old.log', '# earlier\n')), 0o644);
    const env = { SSLKEYLOGFILE: 'new.log' };
    await ping(url, [...PSK, '--keylog', 'old.log'], { env });
    await ping(url, PSK, { env });
    expect(readFileSync(pathOf('old.log'), 'utf8')).to.equal(`# earlier\n${lines.slice(0, 5).join('')}`);
    expect(readFileSync(pathOf('new.log'), 'utf8')).to.equal(lines.slice(5).join(''));
    expect(lines).to.have.length(10);
    for (const name of ['old.log', 'new.log']) expect(statSync(pathOf(name)).mode & 0o777).to.equal(0o600);
  });

  for (const [line, status, message] of [
    ['connect', 2, /no way to verify the server\. Give --psk/],
    ['connect --insecure --ca ca.der', 2, /--insecure contradicts/],
    ['connect --psk-file two.psk', 2, /one pre-shared key.* give 2/],
    ['connect --psk a:01 --cert device.pem', 2, /--cert .* needs --ca, --pin or --server-key/],
    ['connect --pin abc', 2, /^--pin must be .*64 hex digits/],
    ['listen --key gateway.key', 2, /^--key needs --cert, --raw-key or --oob\./],
    ['listen --passphrase-file right.txt', 2, /^--passphrase-file needs --cert, --key or --pfx\./],
    ['connect --oob', 2, /^--oob needs --server-key\./],
    ['connect --server-key gateway.pem', 2, /^--server-key needs --oob\./],
    ['connect --oob --server-key gateway.pem --insecure', 2, /^--insecure contradicts --server-key\./],
    ['connect --oob --server-key gateway.pem --key gateway.key', 2, /^--key needs --cert or --raw-key\./],
    ['connect --oob --server-key gateway.key', 1, /^--server-key gateway\.key holds a private key/],
    ['connect --oob --server-key none.pem', 1, /^Cannot read --server-key none\.pem: no such file/],
    ['connect --raw-key --ca ca.der', 2, /^--raw-key has no use: .*--key.*--pin, without --ca\./],
    ['connect --psk a:01 --raw-key', 2, /^--raw-key is used only with a server's key/],
    ['connect --psk a:01 --origin-bound', 2, /^--origin-bound is used only with a server's key/],
    ['connect --insecure --encrypt-identity', 2, /^--encrypt-identity needs --origin-bound\./],
    ['listen --encrypt-identity', 2, /^--encrypt-identity needs --origin-bound\./],
    ['listen --origin https://gateway.example', 2, /^--origin needs --origin-bound\./],
    ['listen --origin-bound --origin udp://gateway.example', 2, /^--origin must be .*"https:/],
    ['listen --origin-bound --ca ca.der', 2, /^--origin-bound lets any client in, .* --ca\./],
    ['listen --psk a:01 --oob', 2, /^--key is needed with --raw-key or --oob\./],
    ['listen --raw-key --key gateway.pem', 1, /^--key gateway\.pem holds a certificate/],
    ['listen --psk a:01 --ciphers AES128-SHA', 2, /^--ciphers has the unknown name AES128-SHA\. Known: TLS_/],
    ['listen --cert missing.pem', 1, /Cannot read --cert missing\.pem: no such file/],
    ['listen --cert gateway.key', 1, /^--cert gateway\.key holds a private key/],
    [
      'listen --cert gateway.pem --key locked.key',
      1,
      /^--key locked\.key holds an encrypted key\. Set --passphrase-file\./,
    ],
    [
      'listen --cert gateway.pem --key locked.key --passphrase-file wrong.txt',
      1,
      /wrong\.txt does not decrypt the key in --key locked\.key/,
    ],
    ['connect --ca ca.der --ca wrong.txt', 1, /^--ca wrong\.txt is neither PEM nor DER/],
    ['listen --psk-file bad.psk', 1, /^--psk-file bad\.psk: Line 2 /],
    [`listen --psk-file id:${KEY_HEX}`, 1, /takes the name of a file/],
    ['listen --psk-file /dev/zero', 1, /larger than 64 MiB/],
    ['listen --psk a:01 --keylog no/log', 1, /Cannot write --keylog no\/log/],
  ] as const) {
    it(`explains "${line}"`, async () => {
      const failure = await failureOf(line);
      expect(failure.message)
        .to.match(message)
        .and.not.to.match(/option "/i)
        .and.not.to.include(KEY_HEX);
      expect(failure instanceof UsageError ? 2 : 1).to.equal(status);
    });
  }

  it('exits 1 with one line for a file that is wrong', async () => {
    expectFailure(
      await run(['listen', '127.0.0.1:0', '--cert', 'gateway.key']),
      1,
      /: --cert gateway\.key holds/,
    );
  });
});
