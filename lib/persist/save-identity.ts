import { EMPTY } from '../base/bytes.js';
import type { CryptoProvider } from '../crypto/provider.js';
import type { PeerIdentity } from '../identity/identity.js';
import type { itemsOf } from '../identity/items.js';
import type { SavedIdentity } from './saved-session.js';

interface SavePolicy {
  readonly crypto: CryptoProvider;
  readonly publicKeyCode: () => { readonly itemsOf: typeof itemsOf };
}

export function saveIdentity(
  { crypto, publicKeyCode }: SavePolicy,
  identity: PeerIdentity,
  secret: Uint8Array,
  psk: Uint8Array | undefined,
): SavedIdentity {
  if (identity.type === 'anonymous') return identity;
  if (identity.type === 'psk') {
    return {
      type: 'psk',
      identity: identity.bytes,
      keyCheck: psk ? crypto.hmac('sha256', secret, psk) : EMPTY,
    };
  }
  const { form, items } = publicKeyCode().itemsOf(identity);
  return { type: form, chain: items };
}
