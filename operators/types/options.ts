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
   * The source of all time: timers, round trips, cookies and certificate dates. Default: `asyncScheduler`, with
   * intervals measured on the monotonic clock, so that setting the date does not move a timer.
   */
  readonly scheduler?: SchedulerLike | undefined;
  /** Told of dropped datagrams, failed handshakes and link faults. Strangers can make it run at will. */
  readonly diagnostics?: Pick<Observer<Diagnostic>, 'next'> | ((diagnostic: Diagnostic) => void) | undefined;
  /** From `createCounters()`. */
  readonly counters?: Counters | undefined;
}

export const RUNTIME_KEYS = ['scheduler', 'diagnostics', 'counters'];

export interface ClientOptions extends ClientPolicyOptions, SettingOptions, RuntimeOptions {
  /**
   * Keys, certificates, `ca` and `crl` that change while it runs. Nothing begins before the first value. New handshakes use the
   * latest, and a session goes on unless its peer is now revoked. A bad value is reported as a warning, and changes nothing.
   */
  readonly credentials?: Observable<CredentialUpdate<ClientPolicyOptions>> | undefined;
  /** Operators of your own, over the records in the clear. */
  readonly stages?: Stages | undefined;
}

export interface ServerOptions extends ServerPolicyOptions, SettingOptions<ServerLimits>, RuntimeOptions {
  /**
   * Keys, certificates, `ca` and `crl` that change while it runs. Nothing begins before the first value. New handshakes use the
   * latest, and a session goes on unless its peer is now revoked. A bad value is reported as a warning, and changes nothing.
   */
  readonly credentials?: Observable<CredentialUpdate<ServerPolicyOptions>> | undefined;
  /** Operators of your own, over the records in the clear. */
  readonly stages?: Stages | undefined;
  /** The lifetime of the built-in cookies (default: 60 s), or hooks that replace them. */
  readonly cookies?: CookieOptions | undefined;
  /** Takes over the sessions of the server before this one, and hands ours to the next. Not on SCTP. */
  readonly handover?: HandoverOptions | undefined;
  /** Moves quiet sessions from memory to a store, from which their next record wakes them. Not on a link that is a connection. */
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

/** A byte stream loses nothing and has one peer, so these lack the options that deal with datagrams. */
export interface TlsClientOptions extends Omit<ClientOptions, DatagramKey | 'limits'> {
  readonly limits?: Omit<Limits, DatagramLimit> | undefined;
}

export interface TlsServerOptions extends Omit<ServerOptions, DatagramKey | 'limits'> {
  readonly limits?: Omit<ServerLimits, DatagramLimit> | undefined;
}
