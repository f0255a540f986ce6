import {
  type CookieHooks,
  type Cookies,
  DEFAULT_COOKIE_LIFETIME,
  signedCookies,
} from '../admission/cookies.js';
import { checkKeys, checkNumber, invalidOption, MAX_DELAY } from '../check.js';
import type { CryptoProvider } from '../crypto/provider.js';

/** The lifetime of the built-in cookies, or hooks that replace them. */
export type CookieOptions = { readonly lifetime: number } | CookieHooks;

export function readCookies(
  crypto: CryptoProvider,
  options: CookieOptions = { lifetime: DEFAULT_COOKIE_LIFETIME },
): Cookies {
  const { generate, verify, lifetime } = Object(options) as Record<string, unknown>;
  if (generate === undefined && verify === undefined) {
    checkKeys('cookies', options, ['lifetime']);
    return signedCookies(crypto, checkNumber('cookies.lifetime', lifetime, 1000, MAX_DELAY));
  }
  if (typeof generate === 'function' && typeof verify === 'function' && lifetime === undefined) {
    return options as CookieHooks;
  }
  throw invalidOption('cookies', 'must have either a lifetime, or both generate and verify');
}
