import { asyncScheduler, noop, type OperatorFunction, type SchedulerLike } from 'rxjs';
import { defaultCrypto } from '#platform';
import { steady } from '../../clock/steady-scheduler.js';
import type { Address } from '../../lib/base/address.js';
import { verifyChallenge } from '../../lib/admission/challenge.js';
import { type CookieHooks, DEFAULT_COOKIE_LIFETIME, signedCookies } from '../../lib/admission/cookies.js';
import { HelloGate, type HelloGateOptions, type VerifiedHello } from '../../lib/admission/hello-gate.js';
import type { DropReason } from '../../lib/base/drop.js';
import type { DtlsError } from '../../lib/base/errors.js';
import { SERVER_LIMITS } from '../../lib/options/server-limits.js';
import type { WireRecord } from '../../lib/record/record.js';
import { operate } from '../util/operate.js';

export interface VerifyCookiesOptions {
  /** Sends a cookie, or an alert. */
  readonly reply: (datagram: Uint8Array, to: Address) => void;
  /** Default: signed cookies that last 60 s. */
  readonly cookies?: CookieHooks | undefined;
  /** Bytes for all fragmented hellos that have no cookie yet. Default: 256 KiB. */
  readonly helloFragments?: number | undefined;
  readonly scheduler?: SchedulerLike | undefined;
  readonly onDrop?: ((reason: DropReason, from: Address) => void) | undefined;
  /** Told of a hello that is sent a new cookie, since its own has expired or was made for another address or hello. */
  readonly onBadCookie?: ((from: Address) => void) | undefined;
  /** Told of a hello that is refused, and of a hook that throws. */
  readonly onFailure?: ((error: DtlsError, from: Address) => void) | undefined;
  /** @internal */
  readonly isUnderWay?: HelloGateOptions['isUnderWay'];
  /** @internal */
  readonly challenger?: HelloGateOptions['challenger'];
}

/**
 * A server's front door (RFC 6347 §4.2.1). A ClientHello with a valid cookie is emitted whole, as a
 * `VerifiedHello`; any other is answered with a cookie and forgotten. Other records pass. Completes and
 * errors with its source.
 *
 * @example
 * link.datagrams.pipe(decodeRecords(), verifyCookies({ reply: (data, to) => link.send(data, to) }));
 */
export function verifyCookies(
  options: VerifyCookiesOptions,
): OperatorFunction<WireRecord, WireRecord | VerifiedHello> {
  // Hooks are told the date. The built-in cookies need only their age.
  const scheduler = options.cookies ? (options.scheduler ?? asyncScheduler) : steady(options.scheduler);
  const now = (): number => scheduler.now();
  return operate((subscriber) => {
    const gate = new HelloGate({
      reply: options.reply,
      cookies: options.cookies ?? signedCookies(defaultCrypto, DEFAULT_COOKIE_LIFETIME),
      fragmentBudget: options.helloFragments ?? SERVER_LIMITS.helloFragments[0],
      isUnderWay: options.isUnderWay ?? (() => false),
      onDrop: options.onDrop ?? noop,
      onBadCookie: options.onBadCookie ?? noop,
      onFailure: options.onFailure ?? noop,
      challenger: options.challenger ?? verifyChallenge,
    });
    return {
      next(record) {
        const passed = gate.screen(record, now);
        if (passed) subscriber.next(passed);
      },
    };
  });
}
