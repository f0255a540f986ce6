import { portableCrypto } from '../portable/index.js';
import type { CryptoProvider } from '../provider.js';
import { nativeProvider } from './provider.js';
import { runtimeSupports } from './support.js';

/**
 * Cryptography from `node:crypto`, all of it synchronous. An algorithm that the runtime lacks, as Electron
 * lacks AES-CCM and ChaCha20, comes from the portable provider instead.
 */
export function nativeCrypto(): CryptoProvider {
  return nativeProvider(runtimeSupports, portableCrypto());
}
