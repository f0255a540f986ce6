import { expect } from 'chai';
import { hex, publicKeyOf } from './credentials.js';
import { Program } from './program.js';
import { compiled, scratchFile } from './scratch.js';
import { freePort, freeTcpPort } from './sockets.js';

/** The flags for DTLS 1.2 with certificates or a plain PSK, and then these changes. */
export const priority = (...changes) => [
  '--priority',
  ['NORMAL:-VERS-ALL:+VERS-DTLS1.2:+PSK:+AES-128-CCM-8', ...changes].join(':'),
];

/** The flags for a version of TLS with a PSK or else raw keys, and then these changes. */
export function tlsPriority({ version, rawKey = false }, ...changes) {
  // In 1.3 gnutls-cli prompts for a PSK that it may use and lacks. In 1.2 it dies after ECDHE-PSK.
  const withPsk = version === '1.3' ? '+ECDHE-PSK' : '+PSK';
  const keys = rawKey ? '-PSK:-CTYPE-ALL:+CTYPE-SRV-RAWPK:+CTYPE-CLI-RAWPK' : withPsk;
  return priority(`-VERS-ALL:+VERS-TLS${version}`, keys, ...changes);
}

const CERTIFICATE_TYPES = { 'raw-key': 'RAWPK', x509: 'X509' };

/** The flags that allow each side's key in one form alone (RFC 7250). */
export const onlyForms = ({ server, client = 'x509' }) =>
  priority(
    '-CTYPE-ALL',
    `+CTYPE-SRV-${CERTIFICATE_TYPES[server]}`,
    `+CTYPE-CLI-${CERTIFICATE_TYPES[client]}`,
  );

function keyFlags(cert, key) {
  return cert
    ? ['--x509certfile', scratchFile(cert), '--x509keyfile', scratchFile(key)]
    : ['--rawpkfile', scratchFile(publicKeyOf(key)), '--rawpkkeyfile', scratchFile(key)];
}

function clientAuthFlags({ ca, pin, clientAuth }) {
  if (!ca && !pin) return ['--disable-client-cert'];
  return [
    ...(clientAuth === 'optional' ? [] : ['--require-client-cert']),
    ...(ca ? ['--verify-client-cert'] : []),
  ];
}

function commonFlags(options, flags = []) {
  const { cert, key, ca, version } = options;
  return [
    ...(version ? [] : ['--udp']),
    ...(key ? keyFlags(cert, key) : []),
    ...(ca ? ['--x509cafile', scratchFile(ca)] : []),
    ...(flags.includes('--priority') ? [] : version ? tlsPriority(options) : priority()),
    ...flags,
  ];
}

/**
 * `gnutls-serv`, which echoes, and `gnutls-cli`, which prints what it receives and sends what it reads.
 * Neither takes a pin: given one, they accept any key that the other side proves to hold. They speak
 * DTLS 1.2, or TLS if their options have a `version`.
 */
export const gnutls = {
  name: 'GnuTLS',
  needs: ['command -v gnutls-serv', 'command -v gnutls-cli', 'command -v cc', 'command -v stdbuf'],

  async serve(host, options, flags) {
    const { psk } = options;
    const port = await (options.version ? freeTcpPort : freePort)(host);
    const args = [
      ...['--echo', '--port', port],
      ...(psk ? ['--pskpasswd', scratchFile(`${psk.identity}:${hex(psk.key)}\n`)] : []),
      ...clientAuthFlags(options),
      ...commonFlags(options, flags),
    ];
    const program = new Program('gnutls-serv', args, {
      LD_PRELOAD: compiled('loopback-only.c', ['-shared', '-fPIC', '-ldl']),
      LOOPBACK_HOST: host,
    });
    const [, bound] = await program.prints(/listening on IPv\d (\S+) port \d+\.\.\.done/);
    expect(bound, 'the address of gnutls-serv').to.equal(host);
    return { program, port, echoes: true };
  },

  dial({ host, port }, options, flags) {
    const { psk, pin } = options;
    return new Program('gnutls-cli', [
      ...(psk ? ['--pskusername', psk.identity, '--pskkey', hex(psk.key)] : []),
      ...(pin ? ['--no-ca-verification'] : []),
      ...commonFlags(options, flags),
      ...['--port', port, host],
    ]);
  },
};
