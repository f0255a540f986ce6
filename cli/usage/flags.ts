import { cipherList } from './ciphers.js';
import { UsageError } from './failure.js';
import { duration, hexPsk, integer, list, oneOf, type Parser, text, textPsk } from './values.js';

export interface Flag<T = unknown> {
  readonly about: string;
  readonly short?: string;
  /** What the help calls its value. A switch has none. */
  readonly argument?: string;
  /** Gets a value for each time that the flag was given. */
  readonly read: (values: readonly string[], flag: string) => T;
}

function toggle(about: string): Flag<true> {
  return { about, read: () => true };
}

function once<T>(argument: string, parse: Parser<T>, about: string): Flag<T> {
  return {
    argument,
    about,
    read([value = '', ...others], flag) {
      if (others.length > 0) throw new UsageError(`${flag} can be given only once.`);
      return parse(value, flag);
    },
  };
}

function repeated<T>(argument: string, parse: Parser<T>, about: string): Flag<T[]> {
  return { argument, about, read: (values, flag) => values.map((value) => parse(value, flag)) };
}

/** Every flag of every command, in the order of the help. */
export const FLAGS = {
  count: { ...once('COUNT', integer(1), 'Stop after this many heartbeats (default: at Ctrl-C)'), short: 'c' },
  interval: { ...once('SECONDS', duration(0.001), 'Time between heartbeats (default: 1)'), short: 'i' },
  echo: toggle('Send each message back unchanged'),
  reconnect: toggle('Connect again whenever the session ends or falls silent'),
  resend: toggle('With --reconnect, send again what a crashed server may have missed'),
  'answer-within': once(
    'SECONDS',
    duration(0.001),
    'With --reconnect, for a server that has no heartbeats and answers each message: connect again when an answer takes longer than this (default: never)',
  ),
  'no-tuned': toggle(
    "Use only Node's own sockets and ciphers, and not the faster tuned path. RXJS_DTLS_TUNED=0 does the same",
  ),
  'show-tuning': toggle('Say whether the tuned path is in use, and if not, why'),
  to: repeated('[NAME=]URL', text, 'The UDP server to relay to. Repeatable, with a name for each'),
  name: repeated(
    'NAME',
    text,
    "A pre-shared key's identity, or a host name or IP address for a certificate, which may have several (default: the name of the files)",
  ),
  'key-type': once(
    'TYPE',
    oneOf('p256', 'p384', 'p521', 'ed25519', 'rsa'),
    "The certificate's key: p256 (the default), p384, p521, ed25519 or rsa",
  ),
  days: once('COUNT', integer(1, 36_500), 'Days for which the certificate is valid (default: 365)'),

  psk: repeated('IDENTITY:HEX', hexPsk, 'A pre-shared key. The identity ends at the last colon'),
  'psk-text': repeated(
    'IDENTITY:TEXT',
    textPsk,
    'A pre-shared key in ASCII. The identity ends at the first colon',
  ),
  'psk-file': once(
    'FILE',
    text,
    'A file with one pre-shared key, as IDENTITY:HEX or as CSV. It keeps the key out of the process list',
  ),
  'psk-encoding': once(
    'NAME',
    oneOf('hex', 'base64', 'text'),
    'How the keys of a CSV --psk-file are written: hex, base64 or text',
  ),
  cert: once('FILE', text, 'The certificate to show and its chain, in PEM or DER'),
  key: once('FILE', text, 'The private key, unless --cert holds it too. With --raw-key it needs no --cert'),
  pfx: once('FILE', text, 'A PKCS#12 archive, in place of --cert and --key'),
  'passphrase-file': once('FILE', text, 'A file or pipe whose first line decrypts the key or the archive'),
  ca: repeated(
    'FILE',
    text,
    'Demand a certificate from one of these authorities. None is built in. Repeatable',
  ),
  crl: repeated(
    'FILE',
    text,
    "With --ca, revocation lists, which must cover the peer's whole chain. Repeatable",
  ),
  pin: repeated(
    'SHA256HEX',
    text,
    'Demand a key whose SubjectPublicKeyInfo has this hash. With --ca, both checks must pass. Repeatable',
  ),
  'client-auth': once(
    'MODE',
    oneOf('required', 'optional'),
    'required refuses anonymous clients. optional lets them in, even with --ca, --pin or --origin-bound',
  ),
  servername: once(
    'NAME',
    text,
    "The name to ask for (SNI) and to find in the certificate (default: the URL's host)",
  ),
  insecure: toggle("Accept any certificate, even an impostor's"),

  'raw-key': toggle(
    'Show and take keys without certificates (RFC 7250), if the peer can too. Trust them with --pin',
  ),
  oob: toggle('Have the server send no certificate, since --server-key holds its key. Needs 1.2'),
  'server-key': repeated(
    'FILE',
    text,
    'With --oob, public keys that the server may have, or its certificate. Repeatable',
  ),
  'origin-bound': toggle(
    'Make a certificate for this server alone, and show it. --state keeps it for later runs',
  ),
  origin: repeated(
    'URL',
    text,
    'With --origin-bound, the https://HOST:PORT that clients dial (default: this port, with the bound address or a name in the certificate). Repeatable',
  ),
  'encrypt-identity': toggle(
    "With --origin-bound, encrypt the client's certificate in 1.2 too. Give it to both sides",
  ),

  ciphers: once(
    'NAME,...',
    cipherList,
    "Cipher suites by IANA's or OpenSSL's names, best first, between commas or colons. Groups such as HIGH are not read",
  ),
  protocol: once(
    'VERSION',
    oneOf('1.2', '1.3'),
    'Speak only 1.2 or only 1.3 (default: both, and the higher wins)',
  ),
  alpn: once('NAME,...', list, 'Application protocols (ALPN), best first'),
  timeout: once(
    'SECONDS',
    duration(0.001, 3600),
    'Give up on opening the connection, and then on the handshake, after this long (default: 63, at most 3600)',
  ),
  idle: once(
    'SECONDS',
    duration(1),
    'Send a heartbeat to a peer that is quiet this long (default: 30, at least 1)',
  ),
  inactivity: once(
    'SECONDS',
    duration(0.001),
    'Close a client after this long without a datagram in either direction (default: 120)',
  ),
  mtu: once('BYTES', integer(64, 65_507), 'The largest UDP payload of the path (default: 1200)'),
  'any-port': toggle("Over UDP, take answers from any port of the server's host"),
  cid: toggle(
    "Use a Connection ID (RFC 9146), so that the session outlives a change of the client's address or port. Give it to both sides",
  ),
  state: once('DIR', text, 'Keep sessions here, so that a later run resumes, and origin-bound certificates'),
  sleep: once(
    'SECONDS',
    duration(1),
    'Move a session that is quiet this long into --state, until its peer speaks again (at least 1). Needs udp://',
  ),
  keylog: once(
    'FILE',
    text,
    'Append session secrets for Wireshark, and give the file mode 600 (default: $SSLKEYLOGFILE)',
  ),

  'allow-origin': repeated(
    'ORIGIN',
    text,
    'Let web pages of this origin open a WebSocket, or * for all. Repeatable',
  ),
  'wss-ca': repeated(
    'FILE',
    text,
    "Authorities for the TLS of a wss:// server, in PEM (default: Node's). Repeatable",
  ),
  'wss-cert': once('FILE', text, 'For wss://, the TLS certificate and its chain, in PEM'),
  'wss-key': once('FILE', text, 'For wss://, the private key, unless --wss-cert holds it too'),
  'wss-passphrase-file': once('FILE', text, 'A file whose first line decrypts --wss-key'),
  'max-connections': once('COUNT', integer(1), 'Clients at one time (default: 1000)'),
  'max-frame': once('BYTES', integer(1, 65_507), 'The largest frame from a client (default: 65507)'),
  'max-frame-rate': once('COUNT', integer(1), 'Frames a second from a client (default: 5000)'),
  'max-byte-rate': once('BYTES', integer(1), 'Bytes a second from a client (default: 8 MiB)'),
  'max-unsent': once('BYTES', integer(1), 'Bytes that wait for a client to read (default: 1 MiB)'),

  hex: toggle('Print each message as a line of hex'),
  verbose: toggle('Show each handshake message, alert, heartbeat and ACK as it passes, even with --quiet'),
  quiet: toggle('Print only the result'),
  json: toggle('Print events on stdout as JSON, one a line'),
  help: { ...toggle('Print this help'), short: 'h' },
  version: toggle('Print the version'),
} satisfies Record<string, Flag>;

export type FlagName = keyof typeof FLAGS;

/** The flags that were given, each with its parsed value. */
export type Flags = { readonly [Name in FlagName]?: ReturnType<(typeof FLAGS)[Name]['read']> };

export const PSK_FLAGS: readonly FlagName[] = ['psk', 'psk-text', 'psk-file', 'psk-encoding'];

export const COMMON_FLAGS: readonly FlagName[] = [
  ...PSK_FLAGS,
  'cert',
  'key',
  'pfx',
  'passphrase-file',
  'ca',
  'crl',
  'pin',
  'raw-key',
  'oob',
  'origin-bound',
  'encrypt-identity',
  'ciphers',
  'protocol',
  'alpn',
  'mtu',
  'cid',
  'keylog',
  'verbose',
  'quiet',
  'json',
  'help',
];

export const CLIENT_FLAGS: readonly FlagName[] = [
  ...COMMON_FLAGS,
  'servername',
  'insecure',
  'server-key',
  'state',
  'any-port',
  'wss-ca',
];

export const WSS_SERVER_FLAGS: readonly FlagName[] = ['wss-cert', 'wss-key', 'wss-passphrase-file'];
