import { expect } from 'chai';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { formatAddress } from '../../../index.js';
import { hex, publicKeyOf } from './credentials.js';
import { gnutls } from './gnutls.js';
import { openssl } from './openssl.js';
import { Program } from './program.js';
import { compiled, scratchFile } from './scratch.js';

function opensslFlags({ psk, cert, key, ca, alpn, version }) {
  return [
    version === '1.0' ? '-tls1' : `-tls${version.replace('.', '_')}`,
    ...(psk ? ['-psk_identity', psk.identity, '-psk', hex(psk.key)] : []),
    ...(cert ? ['-cert', scratchFile(cert), '-key', scratchFile(key)] : []),
    ...(ca ? ['-verifyCAfile', scratchFile(ca), '-verify_return_error'] : []),
    ...(alpn ? ['-alpn', alpn.join(',')] : []),
  ];
}

/** `s_server` and `s_client` over TCP. */
export const opensslTls = {
  name: 'OpenSSL over TCP',
  needs: openssl.needs,
  onlyCipher: (name) => ['-cipher', name],

  async serve(host, options, flags = []) {
    const program = new Program('openssl', [
      ...['s_server', '-accept', formatAddress({ host, port: 0 })],
      ...(options.cert ? [] : ['-nocert']),
      ...(options.ca ? ['-Verify', 10] : []),
      ...opensslFlags(options),
      ...flags,
    ]);
    const [, port] = await program.prints(/^ACCEPT .*:(\d+)\n/m);
    return { program, port: Number(port) };
  },

  dial(address, options, flags = []) {
    const { servername: name } = options;
    return new Program('openssl', [
      ...['s_client', '-connect', formatAddress(address)],
      ...(name ? ['-servername', name, '-verify_hostname', name] : ['-verify_ip', address.host]),
      ...opensslFlags(options),
      ...flags,
    ]);
  },
};

/** gnutls-serv cannot be told to pick its own. */
async function freeTcpPort(host) {
  const server = createServer().listen(0, host);
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

function gnutlsFlags({ key, rawKey, version }) {
  const forms = rawKey ? ':-CTYPE-ALL:+CTYPE-SRV-RAWPK:+CTYPE-CLI-RAWPK' : '';
  return [
    ...['--priority', `NORMAL:-VERS-ALL:+VERS-TLS${version}:+PSK${forms}`],
    ...(key ? ['--rawpkfile', scratchFile(publicKeyOf(key)), '--rawpkkeyfile', scratchFile(key)] : []),
  ];
}

/** `gnutls-serv`, which echoes, and `gnutls-cli` over TCP, with a PSK or raw keys. They check no pin. */
export const gnutlsTls = {
  name: 'GnuTLS over TCP',
  needs: gnutls.needs,

  async serve(host, options, flags = []) {
    const { psk, pin } = options;
    const port = await freeTcpPort(host);
    const args = [
      ...['--echo', '--port', port, pin ? '--require-client-cert' : '--disable-client-cert'],
      ...(psk ? ['--pskpasswd', scratchFile(`${psk.identity}:${hex(psk.key)}\n`)] : []),
      ...gnutlsFlags(options),
      ...flags,
    ];
    const program = new Program('gnutls-serv', args, {
      LD_PRELOAD: compiled('loopback-only.c', ['-shared', '-fPIC', '-ldl']),
      LOOPBACK_HOST: host,
    });
    const [, bound] = await program.prints(/listening on IPv\d (\S+) port \d+\.\.\.done/);
    expect(bound, 'the address of gnutls-serv').to.equal(host);
    return { program, port, echoes: true };
  },

  dial({ host, port }, options, flags = []) {
    const { psk } = options;
    return new Program('gnutls-cli', [
      ...(psk ? ['--pskusername', psk.identity, '--pskkey', hex(psk.key)] : ['--no-ca-verification']),
      ...gnutlsFlags(options),
      ...flags,
      ...['--port', port, host],
    ]);
  },
};
