import { p256, p384, p521 } from '@noble/curves/nist.js';
import { attempt } from '../../base/attempt.js';
import type { CurveName } from '../provider.js';

export const CURVES = { p256, p384, p521 };

/** WebCrypto and PKCS#11 give r and s side by side, where TLS takes DER (RFC 8422 §5.4). `undefined` for other bytes. */
export function derSignature(curve: CurveName, sideBySide: Uint8Array): Uint8Array | undefined {
  return attempt(() => CURVES[curve].Signature.fromBytes(sideBySide, 'compact').toBytes('der'));
}
