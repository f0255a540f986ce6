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

/** The options of {@link verifyCookies}. */
export interface VerifyCookiesOptions {
  /** Sends the answer to a hello that does not pass: a cookie, or an alert. */
  readonly reply: (datagram: Uint8Array, to: Address) => void;
  /** Makes and checks the cookies. Default: signed cookies that last 60 s. */
  readonly cookies?: CookieHooks | undefined;
  /** How many bytes all fragmented hellos that have no cookie yet may take together. Default: 256 KiB. */
  readonly helloFragments?: number | undefined;
  /** The source of time. Default: real time. */
  readonly scheduler?: SchedulerLike | undefined;
  /** Told the reason for each record that is dropped. */
  readonly onDrop?: ((reason: DropReason, from: Address) => void) | undefined;
  /**
   * Told of a hello whose cookie has expired, or was made for another address or hello. Its sender gets a new cookie.
   */
  readonly onBadCookie?: ((from: Address) => void) | undefined;
  /** Told of a hello that is refused, and of a hook that throws. */
  readonly onFailure?: ((error: DtlsError, from: Address) => void) | undefined;
  /** @internal */
  readonly isUnderWay?: HelloGateOptions['isUnderWay'];
  /** @internal */
  readonly challenger?: HelloGateOptions['challenger'];
}

/**
 * Makes each client prove its address before a server starts a handshake with it (RFC 6347 §4.2.1). A ClientHello with
 * a valid cookie is emitted whole, as a {@link VerifiedHello}. Any other ClientHello is answered with a cookie and
 * forgotten. Other records pass. Completes and errors with its source.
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
