import { expect } from 'chai';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { SUITES } from '../../cli/usage/ciphers.js';
import { parseArguments } from '../../cli/arguments.js';
import * as library from '../../lib/messages/suites.js';
import { libcoap } from '../interop/support/libcoap.js';
import { runOpenssl } from '../interop/support/openssl-tool.js';
import { openssl } from '../interop/support/openssl.js';
import { boundSocket, LOOPBACK } from '../interop/support/sockets.js';
import { describeWith, refusalOf } from './peers.js';
import { expectFailure, jsonLines, PSK, psk, run, start, useCommand } from './support.js';

const coap = libcoap('openssl');

describeWith(coap, 'the command with --hex and coaps://', () => {
  const text = { identity: 'sensor', key: Buffer.from('a key of 16 byte') };
  const KEY = ['--psk-text', 'sensor:a key of 16 byte'];

  it('asks a server with a message that holds 0x0a, in a small hello of 1.2', async () => {
    const { port } = await coap.serve(LOOPBACK, { psk: text }, []);
    const client = start(['connect', `coaps://${LOOPBACK}:${port}`, ...KEY, '--hex', '--verbose']);
    // A confirmable GET of the root, with the message ID 0x0a0a.
    client.child.stdin.write('40 01 0A0a\r\n');
    await client.waitFor('stdout', /\n/);
    const { stdout, stderr } = await client.stop();
    expect(stdout).to.match(/^60450a0a[\da-f]+\n$/);
    expect(Buffer.from(stdout.trim(), 'hex').toString()).to.include('libcoap');
    expect(Number(/sent flight 1: client_hello, (\d+) bytes/.exec(stderr)[1])).to.be.below(128);
  });

  it("prints a client's request as one line", async () => {
    const server = start(['listen', `coaps://${LOOPBACK}:0`, ...KEY, '--hex']);
    const [, port] = await server.waitFor('stderr', /^listening on \S+:(\d+)\n/m);
    coap.dial({ host: LOOPBACK, port: Number(port) }, { psk: text }, []);
    await server.waitFor('stdout', new RegExp(`^4\\d01[\\da-f]+${Buffer.from('sensor').toString('hex')}\n`));
  });
});

describeWith(openssl, "the command's --ciphers, --timeout and dtls://", () => {
  it('knows each suite that OpenSSL has by the name that it has there', () => {
    const listed = runOpenssl(['ciphers', '-stdname', 'ALL:COMPLEMENTOFALL']).toString();
    const shared = [...listed.matchAll(/^(\S+) +- (\S+)/gm)].filter(([, iana]) => iana in SUITES);
    const { flags } = parseArguments(['listen', ':0', '--ciphers', shared.map((row) => row[2]).join(':')]);
    expect(flags.ciphers).to.eql(shared.map(([, iana]) => iana));
    expect(shared).to.have.lengthOf.at.least(21);
  });

  it("agrees on the suite that both were given by OpenSSL's name, and adds hex to JSON", async () => {
    const { program, port } = await openssl.serve(LOOPBACK, { psk }, ['-cipher', 'PSK-AES128-CCM8']);
    const flags = [
      '--ciphers',
      'psk-aes128-ccm8:TLS_PSK_WITH_AES_128_CCM',
      '--json',
      '--hex',
      '--timeout',
      '90',
    ];
    const client = start(['connect', `dtls://${LOOPBACK}:${port}`, ...PSK, ...flags]);
    client.child.stdin.write('68690a\nnot hex\n');
    await program.prints('hi\n');
    const { code, stdout, stderr } = await client.exited;
    expect(jsonLines(stdout)[0].negotiated.cipher).to.equal('TLS_PSK_WITH_AES_128_CCM_8');
    expect(code).to.equal(1);
    expect(stderr).to.match(/^rxjs-dtls: Line 2 of stdin is not hex.*\n$/);
  });

  it('gives up on a wrong key after --timeout, and says where the handshake stood', async () => {
    const wrong = { ...psk, key: Buffer.alloc(16, 1) };
    const { port } = await openssl.serve(LOOPBACK, { psk: wrong }, []);
    const result = await run(['connect', `${LOOPBACK}:${port}`, ...PSK, '--timeout', '2']);
    expectFailure(result, 1, /timed out waiting for the peer's finished.*compare the PSKs/);
  });

  it('offers 1.3 over coaps:// only when --protocol says so', async () => {
    const url = `coaps://${LOOPBACK}:${(await boundSocket()).address().port}`;
    const [plain, newer] = await Promise.all(
      [[], ['--protocol', '1.3']].map((flags) => run(['connect', url, ...PSK, '--timeout', '0.1', ...flags])),
    );
    expect(plain.stderr).to.include('timed out').and.not.to.include('try --protocol 1.2');
    expect(newer.stderr).to.include('try --protocol 1.2');
  });
});

describe("the command's schemes, suites and --timeout", () => {
  useCommand();

  it('counts the opening of a connection against --timeout', async () => {
    const mute = createServer((socket) => socket.resume()).listen(0, LOOPBACK);
    await once(mute, 'listening');
    const result = await run([
      'connect',
      `ws://${LOOPBACK}:${mute.address().port}`,
      ...PSK,
      '--timeout',
      '0.2',
    ]);
    mute.close();
    expectFailure(result, 1, /No connection to \S+ came about within --timeout/);
  });

  it('reads coaps:// and dtls:// as UDP, with the port 5684', () => {
    for (const url of ['coaps://gateway.example', 'DTLS://gateway.example/']) {
      const { endpoint } = parseArguments(['connect', url]);
      expect([endpoint.scheme, endpoint.remote()]).to.eql(['udp', { host: 'gateway.example', port: 5684 }]);
    }
  });

  it("has the library's code point for each suite", () => {
    const all = [...library.SUITES, ...library.SUITES_13, ...library.OPT_IN_SUITES];
    expect(all.map(({ name }) => SUITES[name][0])).to.eql(all.map(({ id }) => id));
  });

  for (const [line, message] of [
    ['connect coaps://127.0.0.1/sensor', /^A coaps:\/\/ URL takes no path/],
    ['connect coap://127.0.0.1', /^The scheme coap:\/\/ is not supported.*dtls:\/\/, coaps:\/\/\.$/],
    ['connect 127.0.0.1 --timeout 0', /^--timeout takes seconds from 0.001 to 3600/],
    ['connect 127.0.0.1 --insecure --ciphers HIGH:!aNULL', /^--ciphers has the unknown name HIGH\./],
  ] as const) {
    it(`refuses "${line}"`, async () => expect(await refusalOf(line)).to.match(message));
  }
});
