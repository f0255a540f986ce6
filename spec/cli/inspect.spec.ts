import { expect } from 'chai';
import fc from 'fast-check';
import { readAnswer } from '../../cli/wire/answer.js';
import { ServerFlight } from '../../cli/wire/server-flight.js';
import { CA, LEAVES, presenting, publicKeyOf } from '../interop/support/credentials.js';
import { gnutls, onlyForms } from '../interop/support/gnutls.js';
import { pinOf } from '../interop/support/openssl-tool.js';
import { openssl } from '../interop/support/openssl.js';
import { boundSocket, LOOPBACK } from '../interop/support/sockets.js';
import { tearDown } from '../interop/support/teardown.js';
import { issue } from '../support/pki.js';
import { describeWith } from './peers.js';
import { expectFailure, jsonLines, listen, PSK, psk, run, useCommand } from './support.js';

async function summaryOf(url: string, ...flags: string[]) {
  const { code, stdout, stderr } = await run(['inspect', url, '--json', ...flags]);
  expect({ code, stderr }).to.eql({ code: 0, stderr: '' });
  return jsonLines(stdout).at(-1);
}

describeWith(openssl, 'rxjs-dtls inspect', () => {
  it('lists what a server of DTLS 1.2 accepts, in its order, and escapes its certificate', async () => {
    const leaf = await issue(CA, { name: 'evil\u202e\u009b', names: ['gateway.example'] });
    const suites = 'PSK-AES128-CCM8:ECDHE-ECDSA-AES256-GCM-SHA384:ECDHE-ECDSA-AES128-SHA256';
    const flags = [
      '-cipher',
      suites,
      '-serverpref',
      '-groups',
      'P-384:P-256',
      '-use_srtp',
      'SRTP_AES128_CM_SHA1_80',
    ];
    const { port } = await openssl.serve(LOOPBACK, { ...presenting(leaf), ca: CA.cert, psk }, flags);
    const { code, stdout, stderr } = await run(['inspect', `${LOOPBACK}:${port}`]);
    expect({ code, stderr }).to.eql({ code: 0, stderr: '' });
    expect(stdout.split('\n')).to.include.ordered.members([
      'DTLS 1.2 is accepted',
      '  suites      TLS_PSK_WITH_AES_128_CCM_8',
      '              TLS_ECDHE_ECDSA_WITH_AES_256_GCM_SHA384',
      '              TLS_ECDHE_ECDSA_WITH_AES_128_CBC_SHA256',
      '  groups      p256, p384',
      '  extensions  ec_point_formats, encrypt_then_mac, extended_master_secret, max_fragment_length, renegotiation_info, session_ticket, use_srtp',
      '  clients     are asked for a certificate',
      'DTLS 1.3 is not accepted',
    ]);
    expect(stdout).to.match(
      /^Certificate of the server, not verified\n {2}subject +CN=evil\\u202e\\u009b\n/m,
    );
    expect(stdout)
      .to.include('DNS:gateway.example')
      .and.to.include(pinOf(publicKeyOf(leaf.key)));
  });

  it('reads the encrypted part of TLS 1.3', async () => {
    const flags = ['-ciphersuites', 'TLS_AES_128_CCM_8_SHA256', '-groups', 'X25519:P-521'];
    const server = { ...presenting(LEAVES.rsa), version: '1.3', alpn: ['coap'] };
    const { port } = await openssl.serve(LOOPBACK, server, flags);
    const { versions, chains } = await summaryOf(`tcp://${LOOPBACK}:${port}`, '--alpn', 'coap');
    expect(versions[0]).to.deep.nested.include({
      protocol: 'TLS 1.2',
      suites: [],
      'error.alert': 'protocol_version',
    });
    expect(versions[1]).to.deep.include({ suites: ['TLS_AES_128_CCM_8_SHA256'], groups: ['x25519', 'p521'] });
    expect(versions[1].extensions).to.include('application_layer_protocol_negotiation');
    expect(chains.map(([{ pin, keyType }]) => [pin, keyType])).to.eql([
      [pinOf(publicKeyOf(LEAVES.rsa.key)), 'rsa 2048'],
    ]);
  });
});

describeWith(gnutls, 'rxjs-dtls inspect', () => {
  it('shows a raw key, and the heartbeat', async () => {
    const { key } = LEAVES.p256;
    const { port } = await gnutls.serve(LOOPBACK, { key }, [
      '--heartbeat',
      ...onlyForms({ server: 'raw-key' }),
    ]);
    const { versions, chains } = await summaryOf(`${LOOPBACK}:${port}`, '--raw-key', '--protocol', '1.2');
    expect(versions).to.have.lengthOf(1);
    expect(versions[0].extensions).to.include.members([
      'heartbeat',
      'record_size_limit',
      'server_certificate_type',
    ]);
    expect(chains.flat().map(({ pin }) => pin)).to.eql([pinOf(publicKeyOf(key))]);
  });
});

describe('rxjs-dtls inspect', () => {
  useCommand();
  afterEach(tearDown);

  it('sees DTLS 1.3 by a PSK, ends each handshake before the next, and makes no session', async () => {
    const server = await listen([...PSK, '--cid', '--verbose', '--json']);
    const { versions, chains } = await summaryOf(server.url, ...PSK);
    expect(versions.map(({ suites }) => suites.length)).to.eql([10, 3]);
    expect(versions[1].groups).to.eql(['x25519mlkem768', 'x25519', 'p256', 'p384', 'p521']);
    expect(versions[1].extensions).to.include.members(['connection_id', 'pre_shared_key']);
    expect(chains).to.eql([]);

    const lines = jsonLines((await server.stop()).stdout);
    expect(lines.filter(({ type }) => type === 'session')).to.eql([]);
    const open = new Set();
    for (const { type, name, peer } of lines) {
      if (name === 'server_hello') open.add(peer);
      if (type === 'handshake_failed') open.delete(peer);
      expect(open.size).to.be.at.most(1);
    }
  });

  it('fails with one line if nothing answers', async () => {
    const url = `${LOOPBACK}:${(await boundSocket()).address().port}`;
    expectFailure(
      await run(['inspect', url, '--timeout', '0.1']),
      1,
      /timed out waiting for the peer's server_hello/,
    );
  });
});

describe("a server's flight, as inspect reads it", () => {
  const HELLO = Buffer.concat([Buffer.of(0xfe, 0xfd), Buffer.alloc(33), Buffer.of(0xc0, 0x2b, 0)]);

  it('is whole only once a late fragment has filled the gap', () => {
    const flight = new ServerFlight();
    const add = (name, sequence, body, offset = 0, end = body.length) =>
      flight.add({ name, sequence, length: body.length, offset, bytes: body.subarray(offset, end) });
    const chain = Buffer.of(0, 0, 5, 0, 0, 2, 7, 8);
    add('server_hello_done', 3, Buffer.of());
    add('certificate', 2, chain, 4);
    add('server_hello', 1, HELLO);
    expect(flight.isWhole).to.equal(false);
    add('certificate', 2, chain, 0, 5);
    expect(flight.isWhole).to.equal(true);
    expect(readAnswer(flight.bodies, '1.2').chain).to.eql([Buffer.of(7, 8)]);
  });

  it('never throws for a malformed message', () => {
    const bytes = fc
      .array(fc.constantFrom(0, 0, 0, 1, 2, 4, 51), { maxLength: 12 })
      .map((all) => Buffer.from(all));
    const names = fc.constantFrom(
      'certificate',
      'server_key_exchange',
      'encrypted_extensions',
      'server_hello',
    );
    const property = fc.property(names, bytes, fc.constantFrom('1.2', '1.3'), (name, body, protocol) => {
      const bodies = new Map([['server_hello', HELLO]]).set(name, body);
      expect(readAnswer(bodies, protocol)?.suite).to.be.oneOf([
        undefined,
        'TLS_ECDHE_ECDSA_WITH_AES_128_GCM_SHA256',
      ]);
    });
    fc.assert(property, { seed: 1, numRuns: 500 });
  });
});
