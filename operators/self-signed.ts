import { asyncScheduler } from 'rxjs';
import { defaultCrypto, loadCertificateToolkit } from '#platform';
import type { SelfSigned } from '../lib/x509/self-signed-pair.js';
import type { SelfSignedOptions } from '../lib/x509/toolkit.js';

/**
 * Makes a key and a self-signed certificate for a server or a client, which peers can trust by its `pin` or
 * its `fingerprint`. The certificate is valid from an hour ago, so that a peer whose clock is a little behind accepts it. It is no authority,
 * so trusting it trusts nothing else. Rejects with `invalid_option` if an option is wrong.
 *
 * @example
 * const own = await selfSigned({ names: ['gateway.example'] });
 * dtlsServer({ ...own });
 * dtlsClient({ pin: own.pin });
 */
export async function selfSigned(options: SelfSignedOptions = {}): Promise<SelfSigned> {
  const toolkit = await Promise.resolve(loadCertificateToolkit());
  return toolkit.selfSigned(options, asyncScheduler.now(), defaultCrypto);
}
