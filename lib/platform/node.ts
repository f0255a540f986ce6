import { createRequire } from 'node:module';
import { evpCrypto } from '../crypto/evp/index.js';
import { nativeCrypto } from '../crypto/native/index.js';
import type { CryptoProvider } from '../crypto/provider.js';
import { libcrypto } from '../foreign/libcrypto.js';
import type { HybridGroup } from '../messages/algorithms.js';
import { x25519mlkem768 } from '../tls13/x25519mlkem768.js';
import type { Library } from '../x509/library.js';
import { nodeFormats } from '../x509/node/index.js';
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
  return (toolkit ??= code.createToolkit(requireLibrary()));
}

function requireLibrary(): Library {
  const require = createRequire(import.meta.url);
  // @peculiar/x509 throws on load without this polyfill.
  require('reflect-metadata');
  return {
    asn1: require('asn1js') as Library['asn1'],
    schema: require('@peculiar/asn1-schema') as Library['schema'],
    pkix: require('@peculiar/asn1-x509') as Library['pkix'],
    pkcs8: require('@peculiar/asn1-pkcs8') as Library['pkcs8'],
    ecc: require('@peculiar/asn1-ecc') as Library['ecc'],
    rsa: require('@peculiar/asn1-rsa') as Library['rsa'],
    x509: require('@peculiar/x509') as Library['x509'],
    node: nodeFormats,
  };
}
