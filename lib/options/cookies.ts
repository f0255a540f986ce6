import {
  type CookieHooks,
  type Cookies,
  DEFAULT_COOKIE_LIFETIME,
  signedCookies,
} from '../admission/cookies.js';
import { checkKeys, checkNumber, invalidOption, MAX_DELAY } from '../base/check.js';
import type { CryptoProvider } from '../crypto/provider.js';

/**
 * The value of {@link ServerOptions.cookies}: the lifetime of the built-in cookies, or hooks that replace
 * them.
 */
export type CookieOptions =
  | {
      /** How long a built-in cookie is valid: 1,000 ms or more. Default: 60,000. */
      readonly lifetime?: number | undefined;
    }
  | CookieHooks;

/** The built-in cookies age on the steady clock. Hooks are told the `date` instead, which servers can share. */
export function readCookies(
  crypto: CryptoProvider,
  date: () => number,
  options: CookieOptions = {},
): Cookies {
  const { generate, verify, lifetime } = Object(options) as Record<string, unknown>;
  if (generate === undefined && verify === undefined) {
    checkKeys('cookies', options, ['lifetime']);
    return signedCookies(
      crypto,
      checkNumber('cookies.lifetime', lifetime ?? DEFAULT_COOKIE_LIFETIME, 1000, MAX_DELAY),
    );
  }
  if (typeof generate === 'function' && typeof verify === 'function' && lifetime === undefined) {
    const hooks = options as CookieHooks;
    return {
      generate: (context) => hooks.generate({ ...context, now: date() }),
      verify: (cookie, context) => hooks.verify(cookie, { ...context, now: date() }),
    };
  }
  throw invalidOption('cookies', 'must have either a lifetime, or both generate and verify');
}
