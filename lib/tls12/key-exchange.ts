import type { KeyType } from '../crypto/provider.js';
import type { KeyExchange } from '../messages/suites.js';

/** RFC 8422 §5.3. */
export function keyExchangeFor(type: KeyType): KeyExchange {
  return type === 'rsa' ? 'ecdhe_rsa' : 'ecdhe_ecdsa';
}
