import {
  type CookieHooks,
  type Cookies,
  DEFAULT_COOKIE_LIFETIME,
  signedCookies,
} from '../admission/cookies.js';
import { checkKeys, checkNumber, invalidOption, MAX_DELAY } from '../check.js';
import type { CryptoProvider } from '../crypto/provider.js';

/** The lifetime of the built-in cookies, or hooks that replace them. */
export type CookieOptions = { readonly lifetime?: number | undefined } | CookieHooks;

export function readCookies(crypto: CryptoProvider, options: CookieOptions = {}): Cookies {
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
      generate: (context) => hooks.generate(context),
      verify: (cookie, context) => hooks.verify(cookie, context),
    };
  }
  throw invalidOption('cookies', 'must have either a lifetime, or both generate and verify');
}
