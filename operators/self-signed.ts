import { asyncScheduler } from 'rxjs';
import { defaultCrypto, loadCertificateToolkit } from '#platform';
import type { SelfSigned } from '../lib/x509/self-signed-pair.js';
import type { SelfSignedOptions } from '../lib/x509/toolkit.js';

/**
 * Makes a key and a self-signed certificate that is valid from now, for peers that trust its `pin`.
 *
 * @example
 * const { cert, key, pin } = await selfSigned({ names: ['gateway.example'] });
 */
export async function selfSigned(options: SelfSignedOptions = {}): Promise<SelfSigned> {
  const toolkit = await Promise.resolve(loadCertificateToolkit());
  return toolkit.selfSigned(options, asyncScheduler.now(), defaultCrypto);
}
