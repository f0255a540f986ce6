import { equalBytes, isBytes } from '../base/bytes.js';
import { DtlsError, messageOf } from '../base/errors.js';
import { type Eventual, type Task, wait } from '../base/task.js';
import type { Credential } from '../crypto/credential.js';
import type { CryptoProvider } from '../crypto/provider.js';
import { loadCredential } from '../identity/load-certificates.js';
import { originOf } from '../origin-bound/origin.js';
import type { OriginCertificate, OriginStore } from '../origin-bound/store.js';
import type { CertificateToolkit, OriginRequest } from '../x509/toolkit.js';
import type { ClientContext } from './context.js';

/**
 * The certificates that are being made, so that connections that race share one certificate. Races between processes
 * are settled by the store.
 */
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
  if (origin === undefined) {
    throw new DtlsError('invalid_option', 'The server has no origin. Set servername.');
  }
  return origin;
}

/** A store that fails ends the handshake, since the client must not quietly take on a new identity. */
function* callStore<T>(call: () => Eventual<T>, isValid: (result: T) => boolean = () => true): Task<T> {
  try {
    const result = yield* wait(call());
    if (isValid(result)) return result;
    throw new TypeError('it gave something other than what was asked for.');
  } catch (cause) {
    throw new DtlsError('store_failed', `The originBound.store failed: ${messageOf(cause)}`, {
      cause,
      alert: 'internal_error',
    });
  }
}

/**
 * Whatever a store returns, no certificate is used for another origin or after it expires (draft-balfanz-tls-obc-00 §2,
 * §2.2).
 */
function isUsable({ origin, notAfter, cert }: OriginCertificate, context: ClientContext): boolean {
  return origin === originFor(context) && context.now() < notAfter && isBytes(cert);
}

/** The client's certificates for this server. */
export function* heldCertificates(context: ClientContext): Task<readonly OriginCertificate[]> {
  const { originBound } = context.policy;
  if (originBound === undefined) return [];
  const held = yield* callStore(
    () => originBound.store.get(originFor(context), context.now()),
    Array.isArray,
  );
  return held.filter((one) => isUsable(one, context));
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
  // Showing a second certificate on one connection would tell the server that both belong to one client
  // (draft-balfanz-tls-obc-00 §4.2).
  const known = context.previous?.renegotiationState?.ownCertificates ?? [];
  const fits = (one: OriginCertificate): boolean =>
    keyTypes.includes(one.keyType) &&
    (known.length === 0 || known.some((cert) => equalBytes(cert, one.cert)));
  let certificate = (yield* heldCertificates(context)).find(fits);
  if (certificate === undefined && known.length === 0) {
    const keyAsHandle = store.keepsCryptoKeys === true;
    const request = { origin: originFor(context), keyType, keyAsHandle, lifetime, now: context.now() };
    const fresh = yield* wait(issueOnce(store, trust.toolkit, request, crypto));
    certificate = yield* callStore(
      () => store.add(fresh, context.now()),
      (kept) => isUsable(kept, context) && fits(kept),
    );
  }
  if (certificate === undefined) return undefined;
  const { cert, key } = certificate;
  // A certificate that does not load was damaged in the store, so the error blames the store.
  return yield* callStore(() =>
    isBytes(key)
      ? loadCredential({ cert, key }, trust.toolkit, crypto)
      : trust.toolkit.loadKeyHandle(cert, key, crypto),
  );
}
