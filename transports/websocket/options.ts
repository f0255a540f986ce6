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

/**
 * PEM text, as a string or as its bytes.
 *
 * @inline
 */
export type Pem = string | Uint8Array;

/**
 * The bounds that a WebSocket listener or tunnel puts on its clients. A client that passes one is closed with the
 * status code that is named here, and so loses its session. Every limit but `frameSize` may be `Infinity`.
 *
 * To send in bulk, use `toDuplex`, whose default pace is within both rates. With `sendTo`, set `errorOnClose` to
 * learn that its source was cut short.
 */
export interface WebSocketLimits {
  /** The largest datagram from a client, in bytes. Status 1009. Default and maximum: 65,507. */
  readonly frameSize?: number | undefined;
  /**
   * How many frames a client may send in a second, pings included. A second's worth may come at once. Status 1008.
   * Default: 5,000.
   */
  readonly frameRate?: number | undefined;
  /**
   * How many bytes a client may send in a second. A second's worth may come at once. Status 1008. Default: 8 MiB.
   */
  readonly byteRate?: number | undefined;
  /** How many clients, in all, may be waiting for `authorize`. Status 1013. Default: 128. */
  readonly pending?: number | undefined;
  /** How many milliseconds `authorize` may take. Status 1011. Default: 10 s. */
  readonly authorizeTimeout?: number | undefined;
  /**
   * How many bytes may wait for a client to read them, with 256 added for each frame. Status 1008. Default: 1 MiB.
   */
  readonly unsentBytes?: number | undefined;
}

export type Limits = Readonly<Record<keyof WebSocketLimits, number>>;

/** The options with which a WebSocket listener or tunnel opens an HTTP or HTTPS server of its own. */
export interface OwnServerOptions {
  /**
   * The IP address or name to listen on. For a name, the listener binds the first of its addresses that this
   * machine has. Default: every address, IPv4 and IPv6.
   */
  readonly host?: string | undefined;
  /** The port to listen on. With 0 the system picks a free port. */
  readonly port: number;
  /**
   * The certificate for serving `wss://`, in PEM. It plays no part in DTLS. Without it the server speaks `ws://`.
   */
  readonly cert?: Pem | undefined;
  /** The private key of `cert`, in PEM. It may be left out if `cert` holds the key too. */
  readonly key?: Pem | undefined;
  /** The passphrase of an encrypted `key`. */
  readonly passphrase?: string | undefined;
  /** Give `port` or `server`, never both. */
  readonly server?: undefined;
}

/** @inline */
type WithoutOwnServer = { readonly [Name in keyof Omit<OwnServerOptions, 'server'>]?: undefined };

/**
 * Attaches a WebSocket listener or tunnel to a server of yours. The members of {@link OwnServerOptions} must then
 * be left out.
 */
export interface AttachOptions extends WithoutOwnServer {
  /**
   * The HTTP or HTTPS server, which you start and close. Upgrades on other paths are left to its other `upgrade`
   * listeners, and are refused if it has none. Those listeners must leave `path` alone, because `ws` throws at
   * whoever upgrades a connection second. If several subscriptions serve one path, the first gets the clients.
   */
  readonly server: Server;
}

/** Which clients a WebSocket listener or tunnel lets in, and what they may use. */
export interface AdmissionOptions {
  /** The URL path to serve. Default: `/`. */
  readonly path?: string | undefined;
  /**
   * The origins whose pages may connect, such as `https://app.example`, or `'*'` for all. Default: none.
   *
   * A request also passes if it has no `Origin` header, or comes from the server's own origin. Under `ws://` the
   * own origin counts only for `localhost` and IP addresses, because another site can point its own name at your
   * server (DNS rebinding). So list your origin if it is a host name without TLS, or if a proxy ends TLS.
   *
   * The check keeps out the pages of other sites. Any other program can send whatever origin it likes, so use
   * `authorize` against those.
   *
   * A refused page and the `refused` event both get the reason
   * `The origin https://app.example is not in allowOrigins`. In it the origin has unusual characters
   * percent-encoded, and is cut to fit a close frame.
   */
  readonly allowOrigins?: readonly string[] | undefined;
  /**
   * Decides on each client from its upgrade request. Only `true` admits the client. A hook that fails, or takes
   * longer than `limits.authorizeTimeout`, refuses it. Default: all are admitted.
   */
  readonly authorize?:
    ((request: IncomingMessage) => boolean | PromiseLike<boolean> | Observable<boolean>) | undefined;
  /**
   * How many clients may be connected at one time, counting those that are closing. Further clients are refused. It
   * may be `Infinity`. Default: 1,000.
   */
  readonly maxConnections?: number | undefined;
  /**
   * A client is closed after this many milliseconds without a datagram in either direction. It may be `Infinity`.
   * Default: 120 s.
   */
  readonly inactivityTimeout?: number | undefined;
  /** The bounds on sizes, rates and waiting clients. */
  readonly limits?: WebSocketLimits | undefined;
  /** The source of time. Default: `asyncScheduler`. */
  readonly scheduler?: SchedulerLike | undefined;
}

/**
 * The options that `webSocketListen` and `webSocketTunnel` share. {@link AdmissionOptions} say whom to let in. With
 * them give either {@link OwnServerOptions}, to open a port, or {@link AttachOptions}, to use a server of yours.
 */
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

/** Node ignores text that is not PEM, and the mistake would show only later, as a failed connection. */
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
  // The types rule this out, but a caller in JavaScript has no types.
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
