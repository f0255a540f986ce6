import type { KeyIdentity } from './identity.js';
import type { KeyForm } from './presented.js';

/** Returns the input from which `parsePresented` would read this identity's key again. */
export function itemsOf(identity: KeyIdentity): { form: KeyForm; items: [Uint8Array, ...Uint8Array[]] } {
  switch (identity.type) {
    case 'x509': {
      const [leaf, ...others] = identity.chain;
      return { form: 'x509', items: [leaf.der, ...others.map(({ der }) => der)] };
    }
    case 'origin-bound':
      return { form: 'origin-bound', items: [identity.certificate.der] };
    case 'raw-key':
      return {
        form: identity.verifiedBy.includes('out-of-band') ? 'out-of-band' : 'raw-key',
        items: [identity.publicKey.spki],
      };
  }
}
