import { X509Certificate } from 'node:crypto';
import type { WebSocketConnectOptions, WebSocketListenOptions } from 'rxjs-dtls/websocket';
import { readFirstLine, readInput } from '../io/files.js';
import { status } from '../io/output.js';
import type { Endpoint } from '../usage/endpoint.js';
import { Failure, UsageError } from '../usage/failure.js';
import { type FlagName, type Flags, WSS_SERVER_FLAGS } from '../usage/flags.js';

function refuse(flags: Flags, names: readonly FlagName[], needed: string): void {
  const given = names.find((name) => flags[name] !== undefined);
  if (given) throw new UsageError(`--${given} needs a ${needed} URL.`);
}

async function readPem(flag: FlagName, path: string): Promise<string> {
  const text = Buffer.from(await readInput(`--${flag}`, path)).toString();
  if (!text.includes('-----BEGIN ')) throw new Failure(`--${flag} ${path} must be in PEM for wss://.`);
  return text;
}

function isCertificate(block: string): boolean {
  try {
    return new X509Certificate(block).raw.length > 0;
  } catch {
    return false;
  }
}

/** Node's TLS silently skips a block that is no certificate, and silently stops at a damaged certificate. */
async function readAuthorities(path: string): Promise<string[]> {
  const blocks = (await readPem('wss-ca', path))
    .split(/^\uFEFF?(?=-----BEGIN )/m)
    .filter((part) => part.startsWith('-----BEGIN '));
  return blocks.flatMap((block, index) => {
    if (isCertificate(block)) return block;
    const what = block.startsWith('-----BEGIN X509 CRL-')
      ? 'a revocation list, which is not checked'
      : 'no whole certificate';
    status(`warning: --wss-ca ${path}: block ${index + 1} is left out, since it is ${what}.`);
    return [];
  });
}

/** What a client's flags say about the WebSocket. Throws `Failure`. */
export async function dialOptions(
  { scheme }: Endpoint,
  flags: Flags,
): Promise<Pick<WebSocketConnectOptions, 'ca'>> {
  if (scheme !== 'wss') refuse(flags, ['wss-ca'], 'wss://');
  const paths = flags['wss-ca'];
  const ca = paths && (await Promise.all(paths.map(readAuthorities))).flat();
  if (ca?.length === 0) throw new Failure('--wss-ca holds no usable certificate.');
  return { ca };
}

/** What a server's flags say about the WebSocket. Throws `Failure`. */
export async function acceptOptions(
  { scheme, isWebSocket }: Endpoint,
  flags: Flags,
): Promise<Pick<WebSocketListenOptions, 'allowOrigins' | 'cert' | 'key' | 'passphrase'>> {
  if (!isWebSocket) refuse(flags, ['allow-origin'], 'ws:// or wss://');
  const {
    'allow-origin': allowOrigins,
    'wss-cert': cert,
    'wss-key': key,
    'wss-passphrase-file': file,
  } = flags;
  if (scheme !== 'wss') {
    refuse(flags, WSS_SERVER_FLAGS, 'wss://');
    return { allowOrigins };
  }
  if (cert === undefined) throw new UsageError('A wss:// URL needs --wss-cert.');
  return {
    allowOrigins,
    cert: await readPem('wss-cert', cert),
    key: key === undefined ? undefined : await readPem('wss-key', key),
    passphrase: file === undefined ? undefined : await readFirstLine('--wss-passphrase-file', file),
  };
}
