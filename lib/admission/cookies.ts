import { type Address, formatAddress } from '../base/address.js';
import { equalBytes, utf8ToBytes } from '../base/bytes.js';
import { Reader } from '../codec/reader.js';
import { struct, uint48, vector16 } from '../codec/writer.js';
import type { CryptoProvider } from '../crypto/provider.js';
import { RotatingSecrets } from '../crypto/rotating-secrets.js';

/** What {@link CookieHooks} are given. Bind a cookie to all three members, or it can be replayed. */
export interface CookieContext {
  /** The address that the ClientHello came from, and that the cookie is to prove. */
  readonly address: Address;
  /** The encoded fields of the ClientHello that the client has to repeat unchanged. */
  readonly hello: Uint8Array;
  /**
   * The scheduler's time, by default in milliseconds since 1970, so that several servers can share cookies.
   */
  readonly now: number;
}

/**
 * Cookies of your own, which serve both versions. The hooks must be synchronous: while a server waited for a
 * hook, it would keep state for an address that may be forged.
 */
export interface CookieHooks {
  /** Returns a cookie of 1 to 255 bytes. Some clients take no more than 32. */
  generate(context: CookieContext): Uint8Array;
  /** Returns whether `generate` made this cookie for the same address and hello, and recently enough. */
  verify(cookie: Uint8Array, context: CookieContext): boolean;
}

/** The built-in cookies can also say when a valid cookie was made. */
export interface Cookies extends CookieHooks {
  issued?(cookie: Uint8Array): number;
}

export const DEFAULT_COOKIE_LIFETIME = 60_000;
const TIME_SIZE = 6;
const MAC_SIZE = 16;

/**
 * A cookie is its time of issue and a MAC of that time, the address and the hello (RFC 6347 §4.2.1). Each
 * period of one lifetime has its own secret, and only the last two are kept.
 */
export function signedCookies(crypto: CryptoProvider, lifetime: number): Cookies {
  const issuedAt = (cookie: Uint8Array): number => new Reader(cookie, 'cookie').uint48();
  const secrets = new RotatingSecrets(crypto, lifetime);

  const sign = (secret: Uint8Array, issued: number, { address, hello }: CookieContext): Uint8Array => {
    const signed = struct(uint48(issued), vector16(utf8ToBytes(formatAddress(address))), hello);
    return struct(uint48(issued), crypto.hmac('sha256', secret, signed).slice(0, MAC_SIZE));
  };

  return {
    issued: issuedAt,
    generate(context) {
      const issued = Math.floor(context.now);
      return sign(secrets.current(issued), issued, context);
    },
    verify(cookie, context) {
      if (cookie.length !== TIME_SIZE + MAC_SIZE) return false;
      const issued = issuedAt(cookie);
      const secret = secrets.at(issued);
      const fresh = issued <= context.now && context.now - issued <= lifetime;
      return fresh && secret !== undefined && equalBytes(cookie, sign(secret, issued, context));
    },
  };
}
