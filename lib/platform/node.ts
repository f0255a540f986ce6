import { evpCrypto } from '../crypto/evp/index.js';
import { nativeCrypto } from '../crypto/native/index.js';
import type { CryptoProvider } from '../crypto/provider.js';
import { libcrypto } from '../foreign/libcrypto.js';
import type { HybridGroup } from '../messages/algorithms.js';
import { x25519mlkem768 } from '../tls13/x25519mlkem768.js';
import { nodeFormats } from '../x509/node/index.js';
import { requirePackages } from '../x509/node/require-packages.cjs';
import type { CertificateToolkit } from '../x509/toolkit.js';
import * as code from './public-key-code.js';

export const defaultCrypto: CryptoProvider = nativeCrypto();

let evp: CryptoProvider | undefined;

/** The provider of the tuned path. Where there is none, `libcrypto()` gives the reason. */
export function tunedCrypto(): CryptoProvider | undefined {
  const { calls } = libcrypto();
  return calls && (evp ??= evpCrypto(calls, defaultCrypto));
}

export const defaultHybrids: readonly HybridGroup[] = [x25519mlkem768];

export const publicKeyCode = (): typeof code => code;

export const loadPublicKeyCode = (): typeof code | Promise<typeof code> => code;

let toolkit: CertificateToolkit | undefined;

/**
 * Loads the X.509 library on first use. It is synchronous, so that a bad key throws when an operator
 * is made and a session with certificates runs in virtual time.
 */
export function loadCertificateToolkit(): CertificateToolkit {
  return (toolkit ??= code.createToolkit({ ...requirePackages(), node: nodeFormats }));
}
