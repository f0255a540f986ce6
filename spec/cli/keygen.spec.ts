import { expect } from 'chai';
import { X509Certificate } from 'node:crypto';
import { existsSync, readFileSync, statSync, symlinkSync } from 'node:fs';
import { parsePskList } from 'rxjs-dtls';
import { publicKeyOf } from '../interop/support/credentials.js';
import { pinOf } from '../interop/support/openssl-tool.js';
import { openssl } from '../interop/support/openssl.js';
import { LOOPBACK } from '../interop/support/sockets.js';
import { describeWith, refusalOf } from './peers.js';
import { file, jsonLines, listen, pathOf, run, useCommand } from './support.js';

const textOf = (name: string) => readFileSync(pathOf(name), 'utf8');
const modeOf = (name: string) => statSync(pathOf(name)).mode & 0o777;

describeWith(openssl, 'rxjs-dtls keygen', () => {
  it('makes private files with which listen serves a client of either kind', async () => {
    const [forPsk, forCert] = await Promise.all([
      run(['keygen', 'psk', 'sensor-7.psk', '--json']),
      run('keygen cert gateway --name gateway.example --name 127.0.0.1 --key-type p384 --days 2'.split(' ')),
    ]);
    expect(jsonLines(forPsk.stdout)).to.eql([{ type: 'psk', identity: 'sensor-7', file: 'sensor-7.psk' }]);
    expect(textOf('sensor-7.psk')).to.match(/^sensor-7:[\da-f]{32}\n$/);
    expect(forCert).to.include({ code: 0, stdout: `${pinOf(publicKeyOf(textOf('gateway.key')))}\n` });
    expect(['sensor-7.psk', 'gateway.pem', 'gateway.key'].map(modeOf)).to.eql([0o600, 0o600, 0o600]);
    const { validTo, publicKey } = new X509Certificate(textOf('gateway.pem'));
    expect((Date.parse(validTo) - Date.now()) / 86_400_000).to.be.closeTo(2, 0.01);
    expect(publicKey.asymmetricKeyDetails.namedCurve).to.equal('secp384r1');

    const server = await listen('--psk-file sensor-7.psk --cert gateway.pem --key gateway.key'.split(' '));
    const address = { host: LOOPBACK, port: server.port };
    openssl.dial(address, { psk: parsePskList(textOf('sensor-7.psk'))[0] }, []);
    openssl
      .dial(address, { ca: textOf('gateway.pem'), servername: 'gateway.example' }, [])
      .write('trusted\n');
    await server.waitFor('stderr', /connected: .*PSK "sensor-7"/);
    await server.waitFor('stdout', /trusted\n/);
  });
});

describe('rxjs-dtls keygen', () => {
  useCommand();

  it('leaves a key that exists as it is, and no certificate beside it', async () => {
    file('old.key', 'precious');
    expect(await refusalOf(`keygen cert ${pathOf('old')}`)).to.match(
      /old\.key exists, and keygen never overwrites/,
    );
    expect([textOf('old.key'), existsSync(pathOf('old.pem'))]).to.eql(['precious', false]);
  });

  it('writes nothing through a link', async () => {
    symlinkSync(pathOf('elsewhere'), pathOf('link.psk'));
    expect(await refusalOf(`keygen psk ${pathOf('link')}`)).to.match(/link\.psk exists/);
    expect(existsSync(pathOf('elsewhere'))).to.equal(false);
  });

  for (const [line, message] of [
    ['keygen', /^keygen takes psk or cert and then a name/],
    ['keygen rsa NAME', /^keygen takes psk or cert/],
    ['keygen psk NAME/', /^keygen takes psk or cert/],
    ['keygen psk NAME --days 3', /^--days does not apply to keygen psk\.$/],
    ['keygen psk NAME --name a --name b', /^A pre-shared key has one --name\.$/],
    ['keygen psk NAME --name a\nb', /^A PSK list cannot hold the identity "a\\nb"/],
    ['keygen psk NAME/deeper', /^Cannot write \S+deeper\.psk: no such file/],
    ['keygen cert NAME --name a/b', /^--name holds "a\/b", which is no host name/],
    ['keygen cert NAME --key-type dsa', /^--key-type must be p256, p384, p521, ed25519 or rsa\.$/],
  ] as const) {
    it(`refuses ${JSON.stringify(line)}`, async () => {
      expect(await refusalOf(line.replace('NAME', pathOf('new')))).to.match(message);
    });
  }
});
