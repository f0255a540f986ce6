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
  count: { ...once('COUNT', integer(1), 'Stop after this many heartbeats'), short: 'c' },
  interval: { ...once('SECONDS', duration(0.001), 'Time between heartbeats (default: 1)'), short: 'i' },
  echo: toggle('Send each message back unchanged'),
  reconnect: toggle('Connect again whenever the session ends or falls silent'),
  resend: toggle('With --reconnect, send again what a crashed server may have missed'),
  'answer-within': once(
    'SECONDS',
    duration(0.001),
    'With --reconnect, for a server that has no heartbeats and answers each message: connect again when an answer takes longer than this (default: never)',
  ),
  'no-tuned': toggle("Use only Node's own sockets and ciphers"),
  'show-tuning': toggle('Say whether the tuned path is in use, and if not, why'),
  to: repeated('[NAME=]URL', text, 'The UDP server to relay to'),
  name: repeated('NAME', text, 'The identity, or a host for the certificate (default: as the files)'),
  'key-type': once(
    'TYPE',
    oneOf('p256', 'p384', 'p521', 'ed25519', 'rsa'),
    'p256 (the default), p384, p521, ed25519 or rsa',
  ),
  days: once('COUNT', integer(1, 36_500), 'How long the certificate is valid (default: 365)'),

  psk: repeated('IDENTITY:HEX', hexPsk, 'A pre-shared key'),
  'psk-text': repeated('IDENTITY:TEXT', textPsk, 'A pre-shared key, as ASCII text'),
  'psk-file': once('FILE', text, 'Pre-shared keys, as lines of IDENTITY:HEX or as CSV'),
  'psk-encoding': once(
    'NAME',
    oneOf('hex', 'base64', 'text'),
    'How a CSV file has its keys: hex, base64 or text',
  ),
  cert: once('FILE', text, 'Our certificate and its chain, in PEM or DER'),
  key: once('FILE', text, 'Our private key, unless --cert holds that too'),
  pfx: once('FILE', text, 'Our certificate and key, in a PKCS#12 archive'),
  'passphrase-file': once('FILE', text, 'A file whose first line decrypts the key'),
  ca: repeated('FILE', text, 'Demand a certificate from one of these authorities'),
  crl: repeated('FILE', text, 'With --ca, refuse what these lists revoke'),
  pin: repeated('SHA256HEX', text, 'Demand the key with this SubjectPublicKeyInfo hash'),
  'client-auth': once(
    'MODE',
    oneOf('required', 'optional'),
    'required, or optional to let anonymous clients in',
  ),
  servername: once('NAME', text, "The name to ask for and verify (default: the URL's)"),
  insecure: toggle("Accept any certificate, even an impostor's"),

  'raw-key': toggle('Show and take keys without certificates (RFC 7250)'),
  oob: toggle("Leave out the server's certificate if the client has its key"),
  'server-key': repeated('FILE', text, 'With --oob, a public key that the server may have'),
  'origin-bound': toggle('Identify a client by a certificate that it makes itself'),
  origin: repeated('URL', text, 'With --origin-bound, https://HOST:PORT as clients dial us'),
  'encrypt-identity': toggle('With --origin-bound, keep that certificate from onlookers'),

  ciphers: once('NAME,...', cipherList, "Cipher suites by IANA's or OpenSSL's names, best first"),
  protocol: once('VERSION', oneOf('1.2', '1.3'), 'Only this version, 1.2 or 1.3 (default: both)'),
  alpn: once('NAME,...', list, 'Application protocols, best first'),
  timeout: once('SECONDS', duration(0.001, 3600), 'Give up on a handshake after this long (default: 63)'),
  idle: once('SECONDS', duration(1), 'Probe a peer that is quiet this long (default: 30)'),
  inactivity: once('SECONDS', duration(0.001), 'Close a peer quiet this long (default: 120)'),
  mtu: once('BYTES', integer(64, 65_507), 'The largest UDP payload of the path (default: 1200)'),
  'any-port': toggle("Take answers from any port of the server's host"),
  cid: toggle('Use a Connection ID, so that a client may change its address'),
  state: once('DIR', text, 'Keep sessions and origin-bound keys here for later runs'),
  sleep: once('SECONDS', duration(1), 'Move a session that is quiet this long into --state, until it speaks'),
  keylog: once('FILE', text, 'Append session secrets (default: $SSLKEYLOGFILE)'),

  'allow-origin': repeated('ORIGIN', text, 'Let pages of this origin connect, or * for all'),
  'wss-ca': repeated('FILE', text, "Authorities for a wss:// server's TLS (default: Node's)"),
  'wss-cert': once('FILE', text, 'For wss://, our TLS certificate and its chain, in PEM'),
  'wss-key': once('FILE', text, 'Its private key, unless --wss-cert holds that too'),
  'wss-passphrase-file': once('FILE', text, 'A file whose first line decrypts that key'),
  'max-connections': once('COUNT', integer(1), 'Clients at one time (default: 1000)'),
  'max-frame': once('BYTES', integer(1, 65_507), 'The largest frame from a client (default: 65507)'),
  'max-frame-rate': once('COUNT', integer(1), 'Frames a second from a client (default: 5000)'),
  'max-byte-rate': once('BYTES', integer(1), 'Bytes a second from a client (default: 8 MiB)'),
  'max-unsent': once('BYTES', integer(1), 'Bytes that wait for a client to read (default: 1 MiB)'),

  hex: toggle('Write each message as a line of hex'),
  verbose: toggle('Show each flight, alert and heartbeat as it passes'),
  quiet: toggle('Print less, as described above'),
  json: toggle('Print events as JSON lines'),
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
