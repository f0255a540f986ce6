import { chooseScheme } from '../handshake/algorithms.js';
import type { ClientContext } from '../handshake/context.js';
import type { KeyKind } from '../crypto/provider.js';
import type { KeyForm } from '../identity/presented.js';
import { obtainCertificate } from '../origin-bound/obtain.js';
import type { Task } from '../task.js';
import type { Signing } from './key-exchange.js';
import { type CertificateRequest, certificateTypeOf } from './messages.js';

/** What the client answers a CertificateRequest with, if it has or can make anything that fits. */
export function* chooseSigning(
  context: ClientContext,
  form: KeyForm,
  { types, schemes }: CertificateRequest,
): Task<Signing | undefined> {
  const { policy, previous } = context;
  const schemeFor = (kind: KeyKind) =>
    types.includes(certificateTypeOf(kind)) ? chooseScheme(kind, schemes) : undefined;
  let credential;
  if (form !== 'origin-bound') {
    credential = policy.credentials.find(
      ({ kind, chain }) => schemeFor(kind) && (form === 'raw-key' || chain.length > 0),
    );
  } else if (previous || !policy.originBound?.encrypted) {
    credential = yield* obtainCertificate(context, (['p256', 'rsa'] as const).filter(schemeFor));
  }
  const scheme = credential && schemeFor(credential.kind);
  return credential && scheme && { credential, scheme };
}
