import { expect } from 'chai';
import { execFileSync } from 'node:child_process';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { crl, CRL_SIGNING } from '../support/crl.js';
import { authority, issue } from '../support/pki.js';
import { made } from '../support/tools.js';
import {
  ask,
  closeReason,
  dial,
  expectFailure,
  file,
  KEY_HEX,
  listen,
  pathOf,
  pingOnce,
  PSK,
  psk,
  run,
  useCommand,
} from './support.js';

describe('the command, with key files', () => {
  useCommand();
  let root, gateway, renewed, device, neighbour;
  before(async () => {
    root = await authority({ name: 'Root', keyUsage: CRL_SIGNING });
    [gateway, renewed, device, neighbour] = await Promise.all([1, 2, 3, 4].map(() => issue(root)));
  });

  const as = ({ cert, key }) => ({ cert, key, ca: root.cert });
  async function reload(server, answer) {
    server.child.kill('SIGHUP');
    await server.waitFor('stderr', answer);
  }

  it('takes --pfx in both roles, and names it in an error', async function () {
    const command = 'openssl pkcs12 -export -in both -passout pass:sesame -out pfx';
    const [pfx] = made(this, command, { both: gateway.key + gateway.cert }, 'pfx');
    const flags = ['--pfx', file('own.p12', pfx), '--ca', file('ca.pem', root.cert)];
    const unlocked = [...flags, '--passphrase-file', file('secret', 'sesame\n')];
    const { url } = await listen(unlocked);
    expect((await pingOnce(url, ...unlocked)).code).to.equal(0);
    expectFailure(
      await pingOnce(url, ...flags),
      1,
      /--pfx own\.p12 .*needs a passphrase.*Set --passphrase-file/,
    );
  });

  it('refuses a server that --crl revokes, or does not cover', async () => {
    const { url } = await listen(['--cert', file('gateway.pem', gateway.key + gateway.cert)]);
    const ping = (list) => pingOnce(url, '--ca', file('ca.pem', root.cert), '--crl', file('root.crl', list));
    expectFailure(await ping(crl(root, { revoked: [gateway] })), 1, /is revoked/);
    expectFailure(await ping(crl(await authority())), 1, /is missing\. Add it to --crl\./);
    expectFailure(await pingOnce(url, '--insecure', '--crl', 'root.crl'), 2, /--crl needs --ca/);
  });

  it('reads its certificate and its lists again on SIGHUP, and keeps them if the new ones are bad', async () => {
    const own = file('own.pem', gateway.key + gateway.cert);
    const server = await listen([
      '--echo',
      '--cert',
      own,
      '--ca',
      file('ca.pem', root.cert),
      '--crl',
      file('list', crl(root)),
    ]);
    const [revoked, other] = [await dial(server.port, as(device)), await dial(server.port, as(neighbour))];
    await ask(revoked, 'established');

    file(own, renewed.key + renewed.cert);
    file('list', crl(root, { revoked: [device] }));
    await reload(server, /reading the key files again/);
    expect(await closeReason(revoked)).to.equal('error');
    expect(String(await ask(other, 'still here'))).to.equal('still here');

    file(own, gateway.key + device.cert);
    await reload(
      server,
      /warning: The old credentials stay in use\. --cert own\.pem holds a key that does not match/,
    );
    rmSync(pathOf(own));
    await reload(server, /warning: The old credentials stay in use\. Cannot read --cert own\.pem/);
    expect((await dial(server.port, as(neighbour))).peer.identity.pin).to.equal(renewed.pin);
  });

  it('keeps on SIGHUP what it has read from a pipe', async () => {
    execFileSync('mkfifo', [pathOf('pipe')]);
    const written = writeFile(pathOf('pipe'), gateway.key);
    const server = await listen(['--key', 'pipe', '--cert', file('own.pem', gateway.cert)]);
    await written;
    const again = await issue(root, { keys: gateway.keys, name: 'again' });
    file('own.pem', again.cert);
    await reload(server, /reading the key files again/);
    expect((await dial(server.port, { ca: root.cert })).peer.identity.chain[0].commonName).to.equal('again');
  });

  it('reads its PSKs again on SIGHUP', async () => {
    const server = await listen(['--psk-file', file('keys.csv', `identity;key\nother;${KEY_HEX}`)]);
    file('keys.csv', `identity;key\n${psk.identity};${KEY_HEX}`);
    await reload(server, /reading the key files again/);
    expect((await dial(server.port)).isOpen).to.be.true;
  });

  it('asks for --psk-encoding where a table does not show it', async () => {
    const flags = ['--psk-file', file('words.csv', 'identity,key\ndoor,a long and secret sentence')];
    expectFailure(
      await run(['listen', 'udp://127.0.0.1:0', ...flags]),
      1,
      /Line 2 .*Say which with --psk-encoding/,
    );
    const { url } = await listen([...flags, '--psk-encoding', 'text']);
    expect((await pingOnce(url, '--psk-text', 'door:a long and secret sentence')).code).to.equal(0);
  });

  it('hears a server that answers from another port with --any-port', async () => {
    const server = await listen(PSK);
    const [front, back] = [createSocket('udp4'), createSocket('udp4')];
    await Promise.all([front, back].map((socket) => once(socket.bind(0, '127.0.0.1'), 'listening')));
    let client;
    front.on('message', (data, { port }) => {
      client = port;
      back.send(data, server.port, '127.0.0.1');
    });
    back.on('message', (data) => back.send(data, client, '127.0.0.1'));
    const { code } = await pingOnce(`udp://127.0.0.1:${front.address().port}`, ...PSK, '--any-port');
    for (const socket of [front, back]) socket.close();
    expect(code).to.equal(0);
    expectFailure(await pingOnce('tcp://127.0.0.1:1', ...PSK, '--any-port'), 2, /--any-port needs a udp/);
  });
});
