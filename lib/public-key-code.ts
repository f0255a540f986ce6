import { offerKeyForms } from './handshake/client-key-forms.js';
import { parsePresented } from './identity/presented.js';
import { checkKey, consultHook } from './identity/trust.js';
import { loadCertificates } from './options/load-certificates.js';
import { originStoreInMemory } from './origin-bound/origin-list.js';
import { heldCertificates } from './origin-bound/obtain.js';
import * as signedClient12 from './tls12/client-signed.js';
import * as signedClient13 from './tls13/client-signed.js';

// Fetched with the rest, since each lazy module adds a shared chunk to the first download.
export { createToolkit } from './x509/create-toolkit.js';

/**
 * The protocol code that a client runs only with public keys. It reaches that code through `Trust.code` and
 * never by an import, so that a page with only PSKs does not fetch it.
 */
export const publicKeyCode = {
  checkKey,
  consultHook,
  heldCertificates,
  loadCertificates,
  memoryOriginStore: originStoreInMemory,
  offerKeyForms,
  parsePresented,
  signedClient12,
  signedClient13,
};

export type PublicKeyCode = typeof publicKeyCode;
