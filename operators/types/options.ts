import type { Observable, Observer, SchedulerLike } from 'rxjs';
import type { Counters } from '../../lib/base/counters.js';
import type { ClientPolicyOptions } from '../../lib/options/client-policy.js';
import type { CookieOptions } from '../../lib/options/cookies.js';
import type { CredentialUpdate } from '../../lib/options/identity.js';
import type { HandoverOptions } from '../../lib/options/handover.js';
import type { Limits, ServerLimits } from '../../lib/options/limits.js';
import type { ServerPolicyOptions } from '../../lib/options/server-policy.js';
import type { SettingOptions } from '../../lib/options/settings.js';
import type { SleepOptions } from '../../lib/options/sleep.js';
import type { Diagnostic } from '../../lib/session/events.js';
import type { Stages } from './stages.js';

export interface RuntimeOptions {
  /**
   * The source of all time. Default: `asyncScheduler`.
   *
   * With the default, timers, round-trip times and the age of a built-in cookie are measured on the monotonic
   * clock, so setting the system's date does not move them. Certificates, saved sessions and hand-overs have
   * dates, which are judged by the wall clock. With a `TestScheduler` or a scheduler of your own, both
   * intervals and dates come from that scheduler.
   */
  readonly scheduler?: SchedulerLike | undefined;
  /**
   * A function or an observer that is told what happens outside any session's stream, such as a failed
   * handshake or a dropped datagram: see {@link Diagnostic}. A stranger can cause those two at will, so limit
   * how many you log.
   */
  readonly diagnostics?: Pick<Observer<Diagnostic>, 'next'> | ((diagnostic: Diagnostic) => void) | undefined;
  /**
   * Keeps running totals of handshakes, sessions and drops. The value must come from {@link createCounters}.
   */
  readonly counters?: Counters | undefined;
}

export const RUNTIME_KEYS = ['scheduler', 'diagnostics', 'counters'];

/**
 * The options of {@link dtlsClient}. A client needs a way to verify its server, such as `psk`, `ca` or `pin`,
 * and all else is optional. Times are in milliseconds.
 */
export interface ClientOptions extends ClientPolicyOptions, SettingOptions, RuntimeOptions {
  /**
   * Keys, certificates, `ca` and `crl` that change while the client runs. {@link CredentialUpdate} says when
   * each value takes effect.
   */
  readonly credentials?: Observable<CredentialUpdate<ClientPolicyOptions>> | undefined;
  /** Operators of your own that watch, drop, delay or change records while they are unencrypted. */
  readonly stages?: Stages | undefined;
}

/**
 * The options of {@link dtlsServer}. A server needs `psk`, or a certificate with its key, and all else is
 * optional. Times are in milliseconds.
 */
export interface ServerOptions extends ServerPolicyOptions, SettingOptions<ServerLimits>, RuntimeOptions {
  /**
   * Keys, certificates, `ca` and `crl` that change while the server runs. {@link CredentialUpdate} says when
   * each value takes effect.
   */
  readonly credentials?: Observable<CredentialUpdate<ServerPolicyOptions>> | undefined;
  /** Operators of your own over the records of all clients. See {@link Stages}. */
  readonly stages?: Stages | undefined;
  /**
   * Sets the lifetime of the built-in cookies, or replaces them with hooks. A client has to echo a cookie to
   * prove its address before the server begins a handshake. Default: the built-in cookies.
   */
  readonly cookies?: CookieOptions | undefined;
  /**
   * Takes over the live sessions of the previous server, and hands this server's sessions to the next, so
   * that a restart needs no new handshakes. It has no effect on SCTP or on a server's WebSocket. Default:
   * off.
   */
  readonly handover?: HandoverOptions | undefined;
  /**
   * Moves quiet sessions from memory to a store. The peer's next record wakes its session. It has no effect
   * on SCTP or on a server's WebSocket. Default: off.
   */
  readonly sleep?: SleepOptions | undefined;
}

export const DATAGRAM_KEYS = [
  'mtu',
  'pathMtu',
  'retransmission',
  'connectionId',
  'cookies',
  'srtp',
  'handover',
  'sleep',
] as const;

export const DATAGRAM_LIMITS = ['replayWindow', 'forgeriesPerKey', 'helloFragments'] as const;

type DatagramKey = (typeof DATAGRAM_KEYS)[number];
type DatagramLimit = (typeof DATAGRAM_LIMITS)[number];

/**
 * The options of {@link tlsClient}. A byte stream loses nothing and has one peer, so the options that deal
 * with datagrams are refused: `mtu`, `pathMtu`, `retransmission`, `connectionId` and `srtp`.
 */
export interface TlsClientOptions extends Omit<ClientOptions, DatagramKey | 'limits'> {
  /** The {@link Limits} that apply to a byte stream. The others are refused. */
  readonly limits?: Omit<Limits, DatagramLimit> | undefined;
}

/**
 * The options of {@link tlsServer}. It refuses the same options as {@link TlsClientOptions}, and also
 * `cookies`, `handover` and `sleep`.
 */
export interface TlsServerOptions extends Omit<ServerOptions, DatagramKey | 'limits'> {
  /** The {@link ServerLimits} that apply to a byte stream. The others are refused. */
  readonly limits?: Omit<ServerLimits, DatagramLimit> | undefined;
}
