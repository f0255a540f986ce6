import { DtlsError } from '../base/errors.js';
import type { Context } from '../handshake/context.js';
import { encryptThenMac, type Extensions, findExtension } from '../messages/extensions.js';
import type { Negotiated } from '../messages/negotiated.js';
import { type Suite12, usesCbc } from '../messages/suites.js';

/**
 * Adds to `negotiated` whether the peer's hello has encrypt_then_mac, which means nothing to an AEAD suite.
 *
 * No renegotiation may lead from Encrypt-then-MAC to MAC-then-encrypt, even by way of an AEAD (RFC 7366 §3.1). So a
 * renegotiation may agree on MAC-then-encrypt only if the session uses it already.
 */
export function withEncryptThenMac(
  { previous }: Context,
  suite: Suite12,
  extensions: Extensions,
  negotiated: Negotiated,
): Negotiated {
  if (!usesCbc(suite)) return negotiated;
  const isAgreed = findExtension(extensions, encryptThenMac) ?? false;
  if (!isAgreed && previous && previous.negotiated.encryptThenMac !== false) {
    throw new DtlsError('illegal_parameter', 'The peer went down to MAC-then-encrypt in a renegotiation.');
  }
  return { ...negotiated, encryptThenMac: isAgreed };
}
