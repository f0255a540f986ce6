import { defaultCrypto } from '#platform';
import { bytesToHex, equalBytes, isBytes, utf8ToBytes } from '../base/bytes.js';
import { invalidOption, listOf } from '../base/check.js';
import type { OriginBoundIdentity, PeerIdentity } from '../identity/identity.js';

const VERSION = 'v1';
/** Keeps these MACs apart from any other that is made with the same secret. */
const LABEL = `rxjs-dtls bound token ${VERSION}`;
const MIN_SECRET_BYTES = 32;

/**
 * Binds a token, such as a cookie, to a client's origin-bound certificate (draft-balfanz-tls-obc-00 §4.3). The result
 * is of no use to a thief who lacks that client's key, and stops being valid when the client renews the key.
 * `examples/token-binding.ts` shows a stolen token being refused.
 *
 * The result is `v1.TOKEN.MAC`, with the token percent-encoded and the MAC in hex, and is safe as the value of a cookie
 * (RFC 6265 §4.1.1). It neither hides the token nor expires, so put an expiry into the token.
 *
 * `secret` is 32 or more random bytes. Throws `invalid_option` if it is shorter, or if the identity is not
 * origin-bound.
 *
 * @example
 * const cookie = bindToken('user=42', session.peer.identity, secret);
 */
export function bindToken(token: string, identity: PeerIdentity, secret: Uint8Array): string {
  checkSecret(secret);
  if (!isToken(token)) throw invalidOption('token', 'must be a string of well-formed Unicode');
  if (identity.type !== 'origin-bound') {
    throw invalidOption('identity', `must be origin-bound to bind a token to it, not ${identity.type}`);
  }
  return seal(token, identity, secret);
}

/**
 * Gives the token that {@link bindToken} bound to this client. Gives `undefined` if `bound` was made for another
 * client, was altered or is no bound token, and if the identity is not origin-bound.
 *
 * `secret` may be a list, of which any entry will do, so that you can rotate secrets. A bad secret throws
 * `invalid_option`, and a bad token never throws.
 *
 * @example
 * const token = verifyToken(cookie, session.peer.identity, [secret, previousSecret]);
 */
export function verifyToken(
  bound: string,
  identity: PeerIdentity,
  secret: Uint8Array | readonly Uint8Array[],
): string | undefined {
  const secrets = listOf(secret);
  if (secrets.length === 0) throw invalidOption('secret', 'is an empty list. Pass at least one');
  secrets.forEach(checkSecret);

  const token = claimedToken(bound);
  if (token === undefined || identity.type !== 'origin-bound') return undefined;
  // Comparing the whole text, not just the MAC, leaves a bound token only one spelling.
  const given = utf8ToBytes(bound);
  return secrets.some((key) => equalBytes(utf8ToBytes(seal(token, identity, key)), given))
    ? token
    : undefined;
}

function seal(token: string, { origin, pin }: OriginBoundIdentity, secret: Uint8Array): string {
  // As a JSON list, no field can run into the next.
  const fields = utf8ToBytes(JSON.stringify([LABEL, origin, pin, token]));
  return `${VERSION}.${encodeURIComponent(token)}.${bytesToHex(defaultCrypto.hmac('sha256', secret, fields))}`;
}

function claimedToken(bound: unknown): string | undefined {
  if (typeof bound !== 'string') return undefined;
  try {
    const token = decodeURIComponent(bound.slice(bound.indexOf('.') + 1, bound.lastIndexOf('.')));
    return isToken(token) ? token : undefined;
  } catch {
    return undefined;
  }
}

/** A lone surrogate has no UTF-8, and so no percent-encoding. */
function isToken(token: unknown): boolean {
  return typeof token === 'string' && !/\p{Surrogate}/u.test(token);
}

function checkSecret(secret: unknown): void {
  if (!isBytes(secret) || secret.length < MIN_SECRET_BYTES) {
    throw invalidOption('secret', `must be a Uint8Array of at least ${MIN_SECRET_BYTES} random bytes`);
  }
}
