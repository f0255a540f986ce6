import type { WebSocketConnectOptions, WebSocketListenOptions } from 'rxjs-dtls/websocket';
import type { Endpoint } from './endpoint.js';
import { Failure, UsageError } from './failure.js';
import { readInput } from './files.js';
import type { FlagName, Flags } from './flags.js';

type PemFlag = 'cert' | 'key' | 'wss-cert' | 'wss-key';

function refuse(flags: Flags, names: readonly FlagName[], needed: string): void {
  const given = names.find((name) => flags[name] !== undefined);
  if (given) throw new UsageError(`--${given} needs a ${needed} URL.`);
}

async function readPem(flag: FlagName, path: string): Promise<string> {
  const text = Buffer.from(await readInput(`--${flag}`, path)).toString();
  if (!text.includes('-----BEGIN ')) throw new Failure(`--${flag} ${path} must be in PEM for wss://.`);
  return text;
}

/** What a client's flags say about the WebSocket. Throws `Failure`. */
export async function dialOptions(
  { scheme }: Endpoint,
  flags: Flags,
): Promise<Pick<WebSocketConnectOptions, 'ca'>> {
  if (scheme !== 'wss') refuse(flags, ['wss-ca'], 'wss://');
  const paths = flags['wss-ca'];
  return { ca: paths && (await Promise.all(paths.map((path) => readPem('wss-ca', path)))) };
}

/** The same for a server, whose TLS certificate and key are under the two flags named. Throws `Failure`. */
export async function acceptOptions(
  { scheme, isWebSocket }: Endpoint,
  flags: Flags,
  [certFlag, keyFlag]: readonly [PemFlag, PemFlag],
): Promise<Pick<WebSocketListenOptions, 'origins' | 'cert' | 'key'>> {
  if (!isWebSocket) refuse(flags, ['allow-origin'], 'ws:// or wss://');
  const origins = flags['allow-origin'];
  if (scheme !== 'wss') {
    refuse(flags, [certFlag, keyFlag], 'wss://');
    return { origins };
  }
  const [cert, key] = [flags[certFlag], flags[keyFlag]];
  if (cert === undefined) throw new UsageError(`A wss:// URL needs --${certFlag}.`);
  return {
    origins,
    cert: await readPem(certFlag, cert),
    key: key === undefined ? undefined : await readPem(keyFlag, key),
  };
}
