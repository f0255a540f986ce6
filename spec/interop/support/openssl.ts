import { formatAddress } from '../../../index.js';
import { hex } from './credentials.js';
import { Program } from './program.js';
import { scratchFile } from './scratch.js';

function certificateFlags(cert, key) {
  const [leaf, ...intermediates] = cert.split(/(?=-----BEGIN)/);
  const chain = intermediates.length > 0 ? ['-cert_chain', scratchFile(intermediates.join(''))] : [];
  return ['-cert', scratchFile(leaf), '-key', scratchFile(key), ...chain];
}

const TLS_FLAGS = { '1.0': '-tls1', 1.1: '-tls1_1', 1.2: '-tls1_2', 1.3: '-tls1_3', any: '-no_ssl3' };

function versionFlags(version, flags) {
  if (version) return [TLS_FLAGS[version]];
  return flags.includes('-dtls1') ? [] : ['-dtls1_2'];
}

function commonFlags({ psk, cert, key, ca, alpn, version }, flags = []) {
  return [
    ...versionFlags(version, flags),
    ...(psk ? ['-psk_identity', psk.identity, '-psk', hex(psk.key)] : []),
    ...(cert ? certificateFlags(cert, key) : []),
    ...(ca ? ['-verifyCAfile', scratchFile(ca), '-verify_return_error'] : []),
    ...(alpn ? ['-alpn', alpn.join(',')] : []),
    ...flags,
  ];
}

const withEnvironment = (env) => ({
  name: 'OpenSSL',
  needs: ['command -v openssl', 'command -v stdbuf'],
  onlyCipher: (name) => [name.startsWith('TLS_') ? '-ciphersuites' : '-cipher', name],
  onlyGroups: (...names) => ['-groups', names.join(':')],

  async serve(host, options, flags) {
    const program = new Program(
      'openssl',
      [
        ...['s_server', '-accept', formatAddress({ host, port: 0 })],
        ...(options.cert ? [] : ['-nocert']),
        ...(options.ca ? [options.clientAuth === 'optional' ? '-verify' : '-Verify', 10] : []),
        ...commonFlags(options, flags),
      ],
      env,
    );
    const [, port] = await program.prints(/^ACCEPT .*:(\d+)\n/m);
    return { program, port: Number(port) };
  },

  dial(address, options, flags) {
    return new Program(
      'openssl',
      [
        ...['s_client', '-connect', formatAddress(address)],
        ...(options.servername ? ['-servername', options.servername] : []),
        ...(options.servername ? ['-verify_hostname', options.servername] : ['-verify_ip', address.host]),
        ...commonFlags(options, flags),
      ],
      env,
    );
  },
});

/**
 * `s_server` and `s_client`. Both print what they receive, and send what they read. They speak DTLS 1.2, or
 * TLS if their options have a `version`.
 */
export const openssl = withEnvironment({});

/** The same, with a line of SSL_CONF_cmd(3) for what has no flag. */
export function configured(line) {
  const sections = [
    'openssl_conf = init',
    '[init]',
    'ssl_conf = ssl',
    '[ssl]',
    'system_default = ours',
    '[ours]',
  ];
  return withEnvironment({ OPENSSL_CONF: scratchFile([...sections, line, ''].join('\n')) });
}
