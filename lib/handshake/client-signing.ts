import type { Task } from '../base/task.js';
import type { KeyType } from '../crypto/provider.js';
import type { SignatureScheme } from '../crypto/signature-schemes.js';
import type { KeyForm } from '../identity/presented.js';
import type { ClientContext } from './context.js';
import { obtainCertificate } from './origin-certificates.js';
import type { Signing } from './signing.js';

/** Chooses the key with which the client answers a CertificateRequest, if it has or can make a key that fits. */
export function* chooseSigning(
  context: ClientContext,
  form: KeyForm,
  schemeFor: (type: KeyType) => SignatureScheme | undefined,
  isEncrypted: boolean,
): Task<Signing | undefined> {
  const { policy } = context;
  let credential;
  if (form !== 'origin-bound') {
    credential = policy.credentials.find(
      ({ type, chain }) => schemeFor(type) && (form === 'raw-key' || chain.length > 0),
    );
  } else if (isEncrypted || !policy.originBound?.encrypted) {
    credential = yield* obtainCertificate(context, (['p256', 'rsa'] as const).filter(schemeFor));
  }
  const scheme = credential && schemeFor(credential.type);
  return credential && scheme && { credential, scheme };
}
