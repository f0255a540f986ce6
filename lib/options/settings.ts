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

/**
 * How a session checks that its peer is alive (RFC 6520). A peer that vanishes is found dead `idle` plus
 * `deadline` after its last record, which is 93 s by default.
 */
export interface HeartbeatOptions {
  /**
   * How long the peer may send nothing before it is sent a heartbeat request: 1,000 ms or more, or `Infinity`
   * to send a request only on {@link Session.ping}. Default: 30,000.
   */
  readonly idle?: number | undefined;
  /** `false` tells the peer not to send requests. This side can still send its own. Default: `true`. */
  readonly answer?: boolean | undefined;
  /**
   * How long the peer has to answer a request, in milliseconds. Default: the time that `retransmission` takes
   * to give up, which is 63,000.
   *
   * On a link that can lose datagrams, the request is repeated until the deadline, whatever
   * `retransmission.limit` is. A repeat is sent only if at least half of `retransmission.initial` remains, so
   * by default a deadline under 1,500 allows no repeat.
   *
   * On TCP and SCTP the request is sent once, and there is no `silent` event. The request waits behind the
   * data that was sent before it, so allow time for that data.
   */
  readonly deadline?: number | undefined;
}

/** How often {@link ClientOptions.pathMtu} checks its result (RFC 8899 §5.1.1). Times are in milliseconds. */
export interface PathMtuTimers {
  /** How often the size that was found is probed again: 1,000 or more. Default: 60,000. */
  readonly confirmInterval?: number | undefined;
  /**
   * How often a larger size is searched for: at least `confirmInterval`, or `Infinity`. Default: 600,000, or
   * `confirmInterval` if that is more. A search also begins after a renegotiation, and at a new address.
   */
  readonly searchInterval?: number | undefined;
}

export interface SettingOptions<L = Limits> {
  /**
   * The source of all cryptography and randomness. Default: `node:crypto` on Node. Elsewhere the default is
   * JavaScript together with WebCrypto, and is partly asynchronous. The alternative is
   * {@link portableCrypto}.
   */
  readonly crypto?: CryptoProvider | undefined;
  /**
   * The largest UDP payload that the path is assumed to carry, from 64 to 65,507 bytes. Default: 1,200.
   * Handshake messages are cut to fit it, and it sets {@link Session.maxMessageSize}. A flight that has timed
   * out twice is sent in datagrams of at most 548 bytes.
   */
  readonly mtu?: number | undefined;
  /** When an unanswered handshake flight or heartbeat is sent again, and when to give up. */
  readonly retransmission?: Retransmission | undefined;
  /**
   * The deadline of a whole handshake, in milliseconds. On TCP and SCTP the default is the time that
   * `retransmission` takes to give up, which is 63,000. On other links there is no default, and a handshake
   * times out only when `retransmission` gives up on a flight.
   */
  readonly handshakeTimeout?: number | undefined;
  /**
   * Heartbeats (RFC 6520) find a peer that has vanished, and keep NAT bindings open. Default: `true`. With
   * `false`, the extension is left out, so neither side can send a request.
   */
  readonly heartbeat?: HeartbeatOptions | boolean | undefined;
  /**
   * Closes a session, with the reason `inactive`, after this many milliseconds without a record from the
   * peer. Default: never. Set it on a server whose clients have no heartbeats, since nothing else notices
   * when such a client vanishes.
   */
  readonly inactivityTimeout?: number | undefined;
  /**
   * Finds the largest datagram that reaches the peer (RFC 8899), emits it as an {@link MtuEvent}, and updates
   * {@link Session.maxMessageSize}. Default: `false`.
   *
   * The probes are padded heartbeat requests, so the peer needs only heartbeats, and ICMP is not relied on. A
   * response is small, so each side measures only its own direction. With `heartbeat: false`, this option
   * throws.
   *
   * Probes must not be fragmented, and Node cannot set that socket option by itself. Over UDP, discovery
   * therefore needs Linux and the optional dependency `koffi`. A link of your own offers it through
   * {@link Link.unfragmented}.
   *
   * A lost probe costs a second or more, so a search takes about ten seconds, and longer under loss. A size
   * is ruled out only after seven losses, or after thirteen once random loss has been seen. With 20% loss
   * each way, about one search in 10,000 still ends too low, until the next search. No search ends too high.
   * A lost probe never counts toward finding the peer dead, and delays a liveness request by at most 15 s.
   */
  readonly pathMtu?: PathMtuTimers | boolean | undefined;
  /**
   * Lets a peer of version 1.2 renegotiate, at most once in `minInterval` milliseconds, which is 10,000
   * unless you set it. Default: `false`, which answers the peer with the alert no_renegotiation. This side
   * may call {@link Session.renegotiate} either way.
   *
   * A peer of version 1.3 may always send a KeyUpdate. With `protocol: '1.3'`, an object for this option
   * throws.
   */
  readonly renegotiation?: { readonly minInterval?: number | undefined } | boolean | undefined;
  /**
   * Lets a session survive a change of the client's address or port, with no new handshake (RFC 9146). Both
   * sides must set it. The client's records then carry an ID by which the server finds the session. Default:
   * `false`.
   *
   * `length` is the size of the ID that this side asks the peer to put on its records, up to 255 bytes. A
   * server asks for 8 by default, and takes 0 or at least 4. A client asks for none by default.
   * `docs/reference/sessions.md` says how a new address is proven.
   */
  readonly connectionId?: { readonly length?: number | undefined } | boolean | undefined;
  /**
   * Bounds on memory and on the use of a key. A client takes {@link Limits}, and a server
   * {@link ServerLimits}.
   */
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

/** A server finds its sessions by their IDs, so its IDs must be long enough to tell all sessions apart. */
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
