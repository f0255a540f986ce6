import { issue } from '../../support/pki.js';
import { CA, LEAVES, presenting } from './credentials.js';

/** For each type of key, a leaf for each side, so that neither can pass for the other. */
export const SIDES = {};
for (const keyType of ['p256', 'ed25519', 'rsa']) {
  SIDES[keyType] = { server: LEAVES[keyType], client: await issue(CA, { keyType }) };
}

/** The form in which each side shows its key. A client without one is not asked. */
export const FORMS = {
  serverOnly: { server: 'raw-key' },
  both: { server: 'raw-key', client: 'raw-key' },
  certifiedClient: { server: 'raw-key', client: 'x509' },
  certifiedServer: { server: 'x509', client: 'raw-key' },
};

export const describeForms = ({ server, client = 'none' }) => `server: ${server}, client: ${client}`;

const own = (form, leaf) => form && (form === 'x509' ? presenting(leaf) : { key: leaf.key });
const trusting = (form, leaf) => form && (form === 'x509' ? { ca: CA.cert } : { pin: leaf.pin });

/** Options for `meet`, with which a raw key is trusted by its pin, and a certificate by `CA`. */
export function showing(forms, leaves = SIDES.p256) {
  const optionsOf = (side, other) => ({
    rawKey: true,
    ...own(forms[side], leaves[side]),
    ...trusting(forms[other], leaves[other]),
  });
  return { client: optionsOf('client', 'server'), server: optionsOf('server', 'client') };
}

/** Part of the identity that `showing` gives to `side`. */
export function identityOf(side, forms, leaves = SIDES.p256) {
  const type = forms[side];
  if (type === undefined) return { type: 'anonymous' };
  return { type, pin: leaves[side].pin, verifiedBy: [type === 'x509' ? 'ca' : 'pin'] };
}
