import type { IncomingMessage, Server } from 'node:http';
import { Server as NetServer } from 'node:net';
import { createSecureContext, type SecureContextOptions } from 'node:tls';
import type { Observable, SchedulerLike } from 'rxjs';
import { checkInteger, checkKeys, checkPeriod, checkType, invalidOption } from '../../lib/base/check.js';
import { DtlsError, messageOf } from '../../lib/base/errors.js';
import { readHost } from '../common/hosts.js';
import { readScheduler } from '../common/scheduler.js';
import { MAX_DATAGRAM } from './framing.js';
import { readOrigins } from './origin.js';

export type Pem = string | Uint8Array;

/** All but `frameSize` may be `Infinity`. */
export interface WebSocketLimits {
  /** The largest datagram from a client, in bytes. Default: 65,507. */
  readonly frameSize?: number | undefined;
  /** Frames a second from one client, pings included. A second's worth may come at once. Default: 5,000. */
  readonly frameRate?: number | undefined;
  /** The same in bytes. Default: 8 MiB. */
  readonly byteRate?: number | undefined;
  /** Upgrades that wait for `authorize`. Default: 128. */
  readonly pending?: number | undefined;
  /** How long `authorize` may take. Default: 10 s. */
  readonly authorizeTimeout?: number | undefined;
  /** Bytes that may wait for one client to read them. Default: 1 MiB. */
  readonly unsentBytes?: number | undefined;
}

export type Limits = Readonly<Record<keyof WebSocketLimits, number>>;

interface OwnServerOptions {
  /** A name or an IP address. Default: every address. */
  readonly host?: string | undefined;
  /** 0 picks a free one. */
  readonly port: number;
  /** With `key`, serves `wss://`. It plays no part in DTLS. */
  readonly cert?: Pem | undefined;
  readonly key?: Pem | undefined;
  readonly passphrase?: string | undefined;
  readonly server?: undefined;
}

interface AttachOptions extends Partial<Record<(typeof OWN_SERVER)[number], undefined>> {
  /** An HTTP or HTTPS server to attach to, in place of a `port`. Its owner starts and closes it. */
  readonly server: Server;
}

interface AdmissionOptions {
  /** Default: `/`. */
  readonly path?: string | undefined;
  /** The origins whose pages may connect besides the server's own, or `*` for all. */
  readonly allowOrigins?: readonly string[] | undefined;
  /** Only `true` admits the client. A hook that fails, or is not done in time, refuses it. */
  readonly authorize?:
    ((request: IncomingMessage) => boolean | PromiseLike<boolean> | Observable<boolean>) | undefined;
  /** Further clients are refused. Those that are closing count too. Default: 1,000. */
  readonly maxConnections?: number | undefined;
  /** Closes a client after this long without a datagram in either direction. Default: 120 s. */
  readonly inactivityTimeout?: number | undefined;
  readonly limits?: WebSocketLimits | undefined;
  readonly scheduler?: SchedulerLike | undefined;
}

export type AcceptOptions = AdmissionOptions & (OwnServerOptions | AttachOptions);

export interface OwnServer {
  readonly host: string | undefined;
  readonly port: number;
  readonly tls: SecureContextOptions | undefined;
}

export interface Settings {
  readonly site: OwnServer | { readonly server: Server };
  /** Without a final slash, so the root is the empty string. */
  readonly path: string;
  readonly allowOrigins: ReadonlySet<string>;
  readonly authorize: AcceptOptions['authorize'];
  readonly maxConnections: number;
  readonly inactivityTimeout: number;
  readonly limits: Limits;
  readonly scheduler: SchedulerLike;
}

const OWN_SERVER = ['host', 'port', 'cert', 'key', 'passphrase'] as const;

export const ACCEPT_OPTIONS = [
  ...OWN_SERVER,
  'server',
  'path',
  'allowOrigins',
  'authorize',
  'maxConnections',
  'inactivityTimeout',
  'limits',
  'scheduler',
];

const LIMITS: Limits = {
  frameSize: MAX_DATAGRAM,
  frameRate: 5000,
  byteRate: 8 * 2 ** 20,
  pending: 128,
  authorizeTimeout: 10_000,
  unsentBytes: 2 ** 20,
};

function readLimits(limits: WebSocketLimits = {}): Limits {
  checkKeys('limits', limits, Object.keys(LIMITS));
  const count = (name: keyof Limits, max = Infinity): number =>
    checkInteger(`limits.${name}`, limits[name] ?? LIMITS[name], 1, max);
  return {
    frameSize: count('frameSize', MAX_DATAGRAM),
    frameRate: count('frameRate'),
    byteRate: count('byteRate'),
    pending: count('pending'),
    authorizeTimeout: checkPeriod(
      'limits.authorizeTimeout',
      limits.authorizeTimeout ?? LIMITS.authorizeTimeout,
      1,
    ),
    unsentBytes: count('unsentBytes'),
  };
}

/** Node passes over what is not PEM, which would only show later, as a failed connection. */
export function readPem(name: string, value: unknown): string {
  const text = value instanceof Uint8Array ? Buffer.from(value).toString() : value;
  if (typeof text === 'string' && text.includes('-----BEGIN ')) return text;
  throw invalidOption(name, 'must be in PEM for wss://');
}

function readTls({ cert, key, passphrase }: AcceptOptions): SecureContextOptions | undefined {
  if ((cert ?? key ?? passphrase) === undefined) return undefined;
  checkType('passphrase', passphrase, 'string');
  const tls = { cert: readPem('cert', cert), key: readPem('key', key ?? cert), passphrase };
  try {
    createSecureContext(tls);
  } catch (cause) {
    const message = `The certificate and key for wss:// cannot be used: ${messageOf(cause)}.`;
    throw new DtlsError('invalid_credential', message, { cause });
  }
  return tls;
}

function readSite(options: AcceptOptions): Settings['site'] {
  const { server, host } = options;
  if (server === undefined) {
    const port = checkInteger('port', options.port, 0, 0xffff);
    return { host: host === undefined ? undefined : readHost(host), port, tls: readTls(options) };
  }
  if (!(server instanceof NetServer)) throw invalidOption('server', 'must be an HTTP or HTTPS server');
  // The types rule this out, but not every caller has them.
  const clash = OWN_SERVER.find((name) => (options[name] as unknown) !== undefined);
  if (clash) throw invalidOption(clash, 'does not go with "server"');
  return { server };
}

export function readSettings(options: AcceptOptions): Settings {
  const { path = '/', authorize } = options;
  checkType('path', path, 'string');
  if (!/^\/[^\s?#]*$/.test(path)) throw invalidOption('path', 'must be a URL path such as /dtls');
  checkType('authorize', authorize, 'function');
  return {
    site: readSite(options),
    path: path.replace(/\/$/, ''),
    allowOrigins: readOrigins(options.allowOrigins),
    authorize,
    maxConnections: checkInteger('maxConnections', options.maxConnections ?? 1000, 1, Infinity),
    inactivityTimeout: checkPeriod('inactivityTimeout', options.inactivityTimeout ?? 120_000, 1),
    limits: readLimits(options.limits),
    scheduler: readScheduler(options.scheduler),
  };
}
