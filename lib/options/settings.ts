import { defaultCrypto } from '#platform';
import {
  checkInteger,
  checkKeys,
  checkNumber,
  checkPeriod,
  checkType,
  invalidOption,
  MAX_DELAY,
  readSwitch,
} from '../base/check.js';
import type { CryptoProvider } from '../crypto/provider.js';
import type { Side } from '../handshake/side.js';
import type { Dialect } from '../messages/dialect.js';
import type { Filled } from './filled.js';
import { type Limits, type Ranges, readLimits } from './limits.js';
import { readJitter, readRetransmission, type Retransmission, type Schedule } from './retransmission.js';

export interface HeartbeatOptions {
  /** Probe after this long without a record from the peer: 1 s or more, or `Infinity`. Default: 30 s. */
  readonly idle?: number | undefined;
  /** Whether the peer may send us requests. Default: `true`. */
  readonly answer?: boolean | undefined;
  /**
   * How long the peer has to answer a request, which is repeated meanwhile unless the link is reliable. Default: as long
   * as `retransmission` takes, which is 63 s.
   */
  readonly deadline?: number | undefined;
}

/** The timers of RFC 8899 §5.1.1. */
export interface PathMtuTimers {
  /** How often the size that was found is probed again. Default: 60 s. */
  readonly confirmInterval?: number | undefined;
  /** How often a larger one is searched for. Default: 600 s. */
  readonly searchInterval?: number | undefined;
}

export interface SettingOptions<L = Limits> {
  /** Default: `node:crypto` on Node, and noble elsewhere. */
  readonly crypto?: CryptoProvider | undefined;
  /** The largest datagram that the path is taken to carry, as UDP payload. Default: 1,200. */
  readonly mtu?: number | undefined;
  readonly retransmission?: Retransmission | undefined;
  /** For a whole handshake. Default: 63 s on a reliable link, and elsewhere none beside `retransmission`. */
  readonly handshakeTimeout?: number | undefined;
  /** `false` leaves the extension out. */
  readonly heartbeat?: HeartbeatOptions | boolean | undefined;
  /** Close a session after this long without a record from the peer. Default: never. */
  readonly inactivityTimeout?: number | undefined;
  /** Finds the largest datagram that reaches the peer, with padded heartbeats. Default: `false`. */
  readonly pathMtu?: PathMtuTimers | boolean | undefined;
  /**
   * Lets a peer of 1.2 renegotiate, at most once in `minInterval` (default: 10 s). Default: `false`. A peer of 1.3 may
   * always send a KeyUpdate.
   */
  readonly renegotiation?: { readonly minInterval?: number | undefined } | boolean | undefined;
  /**
   * RFC 9146, which lets a session follow a client to another address. `length` is that of the ID that we
   * ask for: by default 8 bytes on a server, and none on a client. Default: `false`.
   */
  readonly connectionId?: { readonly length?: number | undefined } | boolean | undefined;
  readonly limits?: L | undefined;
}

export const SETTING_KEYS = [
  'crypto',
  'mtu',
  'retransmission',
  'handshakeTimeout',
  'heartbeat',
  'inactivityTimeout',
  'pathMtu',
  'renegotiation',
  'connectionId',
  'limits',
];

export interface Settings<L = Limits> {
  readonly dialect: Dialect;
  readonly crypto: CryptoProvider;
  readonly mtu: number;
  readonly retransmission: Schedule;
  /** `undefined` if the link decides. */
  readonly jitter: number | undefined;
  readonly idle: number;
  readonly handshakeTimeout: number | undefined;
  readonly heartbeatDeadline: number | undefined;
  /** `undefined` without the extension. */
  readonly answersHeartbeats: boolean | undefined;
  readonly inactivityTimeout: number;
  readonly pathMtu: Filled<PathMtuTimers> | undefined;
  /** `undefined` if the peer may not renegotiate. */
  readonly renegotiationInterval: number | undefined;
  /** `undefined` without the extension. */
  readonly connectionIdLength: number | undefined;
  readonly limits: Filled<L>;
}

const DEFAULT_MTU = 1200;
export const DEFAULT_IDLE = 30_000;

function readDeadline(name: string, value: number | undefined): number | undefined {
  return value === undefined ? undefined : checkNumber(name, value, 1, MAX_DELAY);
}

/** RFC 6520 §5.2. */
export function checkIdle(name: string, idle: unknown): number {
  return checkPeriod(name, idle, 1000);
}

function readCrypto(crypto: CryptoProvider = defaultCrypto): CryptoProvider {
  const methods = ['randomBytes', 'hash', 'hmac', 'aead', 'mask', 'keyShare', 'signer', 'verify'] as const;
  const given = Object(crypto) as Record<string, unknown>;
  if (Array.isArray(given.aeads) && methods.every((name) => typeof given[name] === 'function')) return crypto;
  throw invalidOption('crypto', 'must be a CryptoProvider, such as portableCrypto() returns');
}

export function readPathMtuTimers({
  confirmInterval = 60_000,
  searchInterval,
}: PathMtuTimers): Filled<PathMtuTimers> {
  checkNumber('pathMtu.confirmInterval', confirmInterval, 1000, MAX_DELAY);
  const search = searchInterval ?? Math.max(600_000, confirmInterval);
  return { confirmInterval, searchInterval: checkPeriod('pathMtu.searchInterval', search, confirmInterval) };
}

/** A server finds sessions by it, so it needs room for them all. */
function readIdLength(side: Side, length = side === 'server' ? 8 : 0): number {
  return checkInteger('connectionId.length', length, side === 'server' && length !== 0 ? 4 : 0, 255);
}

export function readSettings<L extends Limits>(
  dialect: Dialect,
  side: Side,
  options: SettingOptions<L>,
  ranges: Ranges<L>,
): Settings<L> {
  const { heartbeat = true, retransmission = {} } = options;
  const beat = readSwitch('heartbeat', heartbeat, ['idle', 'answer', 'deadline']);
  const pathMtu = readSwitch('pathMtu', options.pathMtu, ['confirmInterval', 'searchInterval']);
  const renegotiation = readSwitch('renegotiation', options.renegotiation, ['minInterval']);
  const connectionId = readSwitch('connectionId', options.connectionId, ['length']);
  checkType('heartbeat.answer', beat?.answer, 'boolean');
  if (pathMtu && !beat) throw invalidOption('pathMtu', 'needs heartbeats, which are its probes');
  checkKeys('retransmission', retransmission, ['initial', 'max', 'limit', 'jitter']);
  return {
    dialect,
    crypto: readCrypto(options.crypto),
    mtu: checkInteger('mtu', options.mtu ?? DEFAULT_MTU, 64, 65_507),
    retransmission: readRetransmission(retransmission),
    jitter: readJitter(retransmission.jitter),
    idle: checkIdle('heartbeat.idle', beat?.idle ?? DEFAULT_IDLE),
    handshakeTimeout: readDeadline('handshakeTimeout', options.handshakeTimeout),
    heartbeatDeadline: readDeadline('heartbeat.deadline', beat?.deadline),
    answersHeartbeats: beat && (beat.answer ?? true),
    inactivityTimeout: checkPeriod('inactivityTimeout', options.inactivityTimeout ?? Infinity, 1),
    pathMtu: pathMtu && readPathMtuTimers(pathMtu),
    renegotiationInterval:
      renegotiation &&
      checkNumber('renegotiation.minInterval', renegotiation.minInterval ?? 10_000, 0, MAX_DELAY),
    connectionIdLength: connectionId && readIdLength(side, connectionId.length),
    limits: readLimits(ranges, options.limits),
  };
}
