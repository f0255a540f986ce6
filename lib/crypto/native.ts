import { nativeProvider } from './native/provider.js';
import { runtimeSupports } from './native/support.js';
import { portableCrypto } from './portable.js';
import type { CryptoProvider } from './provider.js';

/**
 * Cryptography from `node:crypto`, all of it synchronous. An algorithm that the runtime lacks, as Electron
 * lacks AES-CCM and ChaCha20, comes from the portable provider instead.
 */
export function nativeCrypto(): CryptoProvider {
  return nativeProvider(runtimeSupports, portableCrypto());
}
