import type { CryptoProvider } from '../crypto/provider.js';
import { DtlsError } from '../errors.js';
import type { ClientContext } from '../handshake/context.js';
import { type Credential, loadCredential } from '../identity/credential.js';
import { callHook } from '../identity/hook.js';
import { type Task, wait } from '../task.js';
import type { CertificateToolkit, OriginRequest } from '../x509/toolkit.js';
import { originOf } from './origin.js';
import type { OriginCertificate, OriginStore } from './store.js';

/** Certificates being made, so that connections that race share one. A store settles races between processes. */
const underWay = new WeakMap<OriginStore, Map<string, Promise<OriginCertificate>>>();

function issueOnce(
  store: OriginStore,
  toolkit: CertificateToolkit,
  request: OriginRequest,
  crypto: CryptoProvider,
): Promise<OriginCertificate> {
  const issuing = underWay.get(store) ?? new Map<string, Promise<OriginCertificate>>();
  underWay.set(store, issuing);
  const key = `${request.keyType} ${request.origin}`;
  const issued =
    issuing.get(key) ?? toolkit.issueOriginBound(request, crypto).finally(() => issuing.delete(key));
  issuing.set(key, issued);
  return issued;
}

function originFor({ host, peer }: ClientContext): string {
  const origin = originOf({ host, port: peer.port });
  if (origin === undefined)
    throw new DtlsError('invalid_option', 'The server has no origin. Set servername.');
  return origin;
}

/** The client's certificates for this server. A store that fails ends the handshake: we must not quietly be someone new. */
export function* heldCertificates(context: ClientContext): Task<readonly OriginCertificate[]> {
  const { originBound } = context.policy;
  if (originBound === undefined) return [];
  const [origin, now] = [originFor(context), context.now()];
  const held = yield* callHook('originBound.store', () => originBound.store.get(origin, now));
  // Whatever the store does, none is used for another origin or past its end (draft-balfanz-tls-obc-00 §2, §2.2).
  return held.filter((one) => one.origin === origin && now < one.notAfter);
}

/** A certificate of one of these key types, best first. It is made on demand (draft-balfanz-tls-obc-00 §3.5). */
export function* obtainCertificate(
  context: ClientContext,
  keyTypes: readonly OriginCertificate['keyType'][],
): Task<Credential | undefined> {
  const { originBound, trust, crypto } = context.policy;
  const [keyType] = keyTypes;
  if (!originBound || !trust || !keyType) return undefined;
  const { store, lifetime } = originBound;
  let certificate = (yield* heldCertificates(context)).find((one) => keyTypes.includes(one.keyType));
  if (certificate === undefined) {
    const request = { origin: originFor(context), keyType, lifetime, now: context.now() };
    const fresh = yield* wait(issueOnce(store, trust.toolkit, request, crypto));
    certificate = yield* callHook('originBound.store', () => store.add(fresh, context.now()));
  }
  return loadCredential(certificate, trust.toolkit, crypto);
}
