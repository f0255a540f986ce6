import { bytesToHex } from '../base/bytes.js';
import type { CryptoProvider } from '../crypto/provider.js';

/** A certificate's SHA-256 as SDP writes it (RFC 8122 §5), such as `sha-256 AB:CD:…`. */
export function fingerprintOf(der: Uint8Array, crypto: Pick<CryptoProvider, 'hash'>): string {
  const hex = bytesToHex(crypto.hash('sha256', der)).toUpperCase();
  return `sha-256 ${hex.replace(/..(?!$)/g, '$&:')}`;
}
