import { EMPTY } from '../base/bytes.js';
import type { Task } from '../base/task.js';
import { struct, vector24 } from '../codec/writer.js';
import type { KeyShare } from '../crypto/provider.js';
import { type ClientContext, hasVersion, type Offer } from '../handshake/context.js';
import type { CachedSession } from '../handshake/resumable.js';
import type { Group, HybridGroup } from '../messages/algorithms.js';
import {
  type ExtensionEntry,
  include,
  signatureAlgorithms,
  supportedGroups,
  supportedVersions,
} from '../messages/extensions.js';
import { encodeClientHello } from '../messages/hello.js';
import { HandshakeType } from '../messages/message.js';
import type { Suite13 } from '../messages/suites.js';
import { beforeBinders, clientShares, selectedPsk, writePsks, PSK_DHE_KE, pskModes } from './extensions.js';
import { isHybrid, offerShare } from './key-exchange.js';
import { scheduleOf } from './traffic.js';

export interface Share extends KeyShare {
  readonly group: Group | HybridGroup;
}

/**
 * A PSK that the hello offers: the secret of a ticket, or the external PSK, whose hash is SHA-256 (RFC 8446 §4.2.11).
 */
export interface OfferedPsk extends Pick<Suite13, 'hash'> {
  readonly identity: Uint8Array;
  readonly key: Uint8Array;
  readonly cached?: CachedSession;
}

/** The secrets behind the key shares and PSKs that our hello offers. */
export interface OfferSecrets {
  readonly shares: readonly Share[];
  readonly psks: readonly OfferedPsk[];
}

export function* shareFor({ policy }: ClientContext, group: Group | HybridGroup): Task<Share> {
  const share = yield* offerShare(policy.crypto, group);
  return { group, publicKey: share.publicKey, agree: (peerKey) => share.agree(peerKey) };
}

/**
 * A hybrid share does not fit one datagram, and a server that keeps no state before its cookie drops a first hello in
 * fragments. So in DTLS that share waits for the HelloRetryRequest, which the cookie calls for in any case.
 */
export function* prepareOffer(context: ClientContext, cached: CachedSession | undefined): Task<OfferSecrets> {
  const { policy } = context;
  const { groups13: groups, dialect, psk } = policy;
  const classical = groups.find((group) => !isHybrid(group));
  const shares = [];
  for (const group of groups) {
    if (group === classical || (group === groups[0] && !dialect.fragmentsHellos)) {
      shares.push(yield* shareFor(context, group));
    }
  }
  const psks: OfferedPsk[] = psk ? [{ ...psk, hash: 'sha256' }] : [];
  if (cached) {
    psks.unshift({
      identity: cached.saved.ticket,
      key: cached.saved.secret,
      hash: cached.suite.hash,
      cached,
    });
  }
  return { shares, psks };
}

export function sharesExtension(shares: readonly Share[]): ExtensionEntry[] {
  return include(
    clientShares,
    shares.map(({ group, publicKey }) => ({ group: group.id, publicKey })),
  );
}

export function offerExtensions({ policy }: ClientContext, { shares }: OfferSecrets): ExtensionEntry[] {
  const { dialect, groups13, trust, psk, resumption } = policy;
  return [
    ...include(supportedVersions, hasVersion(policy, '1.2') ? [dialect.v13, dialect.v12] : [dialect.v13]),
    ...include(
      supportedGroups,
      groups13.map(({ id }) => id),
    ),
    ...include(signatureAlgorithms, trust && policy.publicKeyCode().SCHEME_IDS),
    ...sharesExtension(shares),
    ...include(pskModes, psk || resumption?.tickets ? [PSK_DHE_KE] : undefined),
  ];
}

/** Ends the hello with pre_shared_key, whose binders cover all that comes before them (RFC 8446 §4.2.11.2). */
export function bindPsks(
  { policy, transcript, now }: ClientContext,
  offer: Offer,
  psks: readonly OfferedPsk[],
): Offer {
  if (psks.length === 0) return offer;
  const identities = psks.map(({ identity, cached }) => ({
    identity,
    age: cached ? (Math.floor(now()) + (cached.saved.ageOffset ?? 0)) >>> 0 : 0,
  }));
  const withBinders = (binders: readonly Uint8Array[]): Offer => ({
    ...offer,
    extensions: [...offer.extensions, [selectedPsk.type, writePsks({ identities, binders })]],
  });
  const blanks = psks.map((psk) => new Uint8Array(scheduleOf(policy, psk).size));
  const body = encodeClientHello(withBinders(blanks), policy.dialect);
  const bound = beforeBinders(struct(transcript.bytes13, HandshakeType.client_hello, vector24(body)), blanks);
  return withBinders(
    psks.map((psk) => scheduleOf(policy, psk).binder(psk.key, psk.cached !== undefined, bound)),
  );
}

/**
 * Some middleboxes pass TLS 1.3 only if it looks like a resumption of 1.2, so the hello gets a random session ID
 * (RFC 8446 Appendix D.4). DTLS has no such mode.
 */
export function compatibilityId({ policy }: ClientContext): Uint8Array {
  return policy.dialect.hasCompatibilityMode ? policy.crypto.randomBytes(32) : EMPTY;
}
