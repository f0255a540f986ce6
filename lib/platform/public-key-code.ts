/*
 * The protocol code that a client runs only with public keys. The options pass it to the handshake,
 * which never imports it, so that a page with only PSKs does not fetch it. It is one module, since each
 * that is fetched apart adds a shared chunk to the first download.
 */
export { offerKeyForms } from '../handshake/client-key-forms.js';
export { SCHEME_IDS } from '../crypto/signature-schemes.js';
export { itemsOf } from '../identity/items.js';
export { loadCertificates } from '../identity/load-certificates.js';
export { heldCertificates } from '../handshake/origin-certificates.js';
export { originStoreInMemory as memoryOriginStore } from '../origin-bound/store-rules.js';
export { CredentialState } from '../identity/rotation.js';
export { checkNotRevoked, recheckKey } from '../identity/recheck-key.js';
export { signedClient12 } from '../tls12/client-signed.js';
export { signedClient13 } from '../tls13/client-signed.js';
export { createToolkit } from '../x509/create-toolkit.js';
