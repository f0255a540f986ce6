import { browserCrypto } from '../crypto/portable/browser.js';
import type { CryptoProvider } from '../crypto/provider.js';
import type { HybridGroup } from '../messages/algorithms.js';
import type { CertificateToolkit } from '../x509/toolkit.js';
import type * as Code from './public-key-code.js';

export const defaultCrypto: CryptoProvider = browserCrypto();

/** Only Node has a tuned path. */
export const tunedCrypto = (): CryptoProvider | undefined => undefined;

/** A page that wants a hybrid group imports it, so that other pages do not have it in their bundles. */
export const defaultHybrids: readonly HybridGroup[] = [];

let code: typeof Code | undefined;

/** This code is fetched with the toolkit, so it is there for whoever holds a `Trust`. */
export function publicKeyCode(): typeof Code {
  if (!code) throw new Error('The certificate code has not been fetched.');
  return code;
}

export const loadPublicKeyCode = (): Promise<typeof Code> => loadCertificateToolkit().then(publicKeyCode);

let toolkit: Promise<CertificateToolkit> | undefined;

/** Imports all certificate code on first use, so that a page that uses only PSKs never fetches it. */
export function loadCertificateToolkit(): Promise<CertificateToolkit> {
  return (toolkit ??= import('./fetched-code.js').then(
    (fetched) => {
      code = fetched.code;
      return fetched.createToolkit();
    },
    (error: unknown) => {
      // The network may be back for the next session.
      toolkit = undefined;
      throw error;
    },
  ));
}
