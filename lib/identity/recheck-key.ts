import type { Task } from '../base/task.js';
import type { CryptoProvider } from '../crypto/provider.js';
import type { PeerIdentity, VerifiedIdentity } from './identity.js';
import { type KeyForm, parsePresented } from './presented.js';
import { checkKey, consultHook, type Trust, type VerifyContext } from './trust.js';

/**
 * Judges a saved key as a full handshake would, and throws the same errors. The `verify` hook runs only in `confirm`.
 */
export function* recheckKey(
  context: VerifyContext,
  form: KeyForm,
  items: readonly Uint8Array[],
): Task<{ readonly confirm: () => Task<VerifiedIdentity> } | undefined> {
  const presented = parsePresented(context.trust.toolkit, form, items);
  if (!presented) return undefined;
  const identity = yield* checkKey(context, presented);
  return { confirm: () => consultHook(context, identity) };
}

/**
 * Throws or rejects with `certificate_revoked` if a CRL now revokes the peer of a session. A CRL that is stale or
 * missing ends no session.
 */
export function checkNotRevoked(
  { trust, crypto }: { readonly trust: Trust | undefined; readonly crypto: CryptoProvider },
  identity: PeerIdentity,
  now: number,
): void | Promise<void> {
  if (!trust?.crls || identity.type !== 'x509' || !identity.verifiedBy.includes('ca')) return;
  const { crls, anchors = [], toolkit } = trust;
  const task = toolkit.revocationFault(identity.chain, { crls, anchors, crypto, now });
  // It waits only for the provider, whose results are plain values or promises.
  const resume = (result?: unknown): void | Promise<void> => {
    let step = task.next(result);
    while (!step.done && !(step.value.value instanceof Promise)) step = task.next(step.value.value);
    if (!step.done) return Promise.resolve(step.value.value).then(resume);
    if (step.value?.code === 'certificate_revoked') throw step.value;
  };
  return resume();
}
