import type { Challenge } from '../admission/challenge.js';
import type { Address } from '../base/address.js';
import type { Task } from '../base/task.js';
import type { CryptoProvider } from '../crypto/provider.js';
import type { itemsOf } from '../identity/items.js';
import type { Certificates } from '../identity/load-certificates.js';
import type { ClientPsk, PskLookup } from '../identity/psk.js';
import type { checkNotRevoked, recheckKey } from '../identity/recheck-key.js';
import type { Group, HybridGroup } from '../messages/algorithms.js';
import type { Dialect } from '../messages/dialect.js';
import type { ExtensionEntry } from '../messages/extensions.js';
import type { ClientHello, ServerHello } from '../messages/hello.js';
import type { Protocol } from '../messages/negotiated.js';
import type { SrtpProfile } from '../messages/srtp.js';
import type { CipherSuite, Suite12, Suite13 } from '../messages/suites.js';
import type { OriginCertificate, OriginStore } from '../origin-bound/store.js';
import type { LiveSession } from '../persist/live-session.js';
import type { SessionStore } from '../persist/session-store.js';
import type { TicketKeys } from '../persist/tickets.js';
import type { KeyLimits } from '../record/key-limits.js';
import type { Established } from './established.js';
import type { Handshaker, Step } from './machine.js';
import type { CachedSession } from './resumable.js';
import type { Transcript } from './transcript.js';

/** The checked options that a handshake obeys. All lists are in order of preference. */
export interface Policy extends Certificates {
  readonly dialect: Dialect;
  readonly crypto: CryptoProvider;

  /** A version that is off has no suite. */
  readonly suites12: readonly Suite12[];
  readonly suites13: readonly Suite13[];
  readonly groups12: readonly Group[];
  readonly groups13: readonly (Group | HybridGroup)[];
  readonly alpn: readonly string[] | undefined;
  readonly srtp: readonly SrtpProfile[] | undefined;
  readonly recordSizeLimit: number;
  /** The user's own limits, which apply where they are lower than a cipher's limits. */
  readonly keyLimits: KeyLimits;
  /** Whether we answer heartbeats, or `undefined` to leave the extension out. */
  readonly answersHeartbeats: boolean | undefined;
  /** Call it only if there is a `trust`, since a page fetches this code with the certificate toolkit. */
  readonly publicKeyCode: () => PublicKeyCode;
  /** The part of the policy that a session keeps for its renegotiations, since its peer would refuse a new identity. */
  readonly lasting: Partial<Policy>;
  readonly rawKey: boolean;
  /** The code point of oob_pubkey_list, or `undefined` without that extension. */
  readonly outOfBandType: number | undefined;
  readonly keylog: ((line: string) => unknown) | undefined;
}

/** What both versions need only with public keys. It is passed in, so that a page with only PSKs never imports it. */
export interface PublicKeyCode {
  readonly SCHEME_IDS: readonly number[];
  readonly itemsOf: typeof itemsOf;
  readonly recheckKey: typeof recheckKey;
  readonly checkNotRevoked: typeof checkNotRevoked;
  offerKeyForms(policy: ClientPolicy): ExtensionEntry[];
  heldCertificates(context: ClientContext): Task<readonly OriginCertificate[]>;
}

interface Resumption {
  /** The store is guarded, and so never throws, fails or hangs. */
  readonly store: SessionStore;
  readonly lifetime: number;
}

export interface ClientPolicy extends Policy {
  readonly versions: readonly ClientVersion[];
  readonly psk: ClientPsk | undefined;
  readonly originBound:
    { readonly store: OriginStore; readonly lifetime: number; readonly encrypted: boolean } | undefined;
  readonly resumption: (Resumption & { readonly tickets: boolean }) | undefined;
}

export interface ServerPolicy extends Policy {
  readonly versions: readonly ServerVersion[];
  /**
   * Whether a client that prefers ChaCha20 gets it. That is so only if the user has not set the order of the suites.
   */
  readonly yieldsToChaCha: boolean;
  /** Whether sessions may be handed over or sleep, and so must keep the secrets that are needed to save them. */
  readonly storesLiveSessions: boolean;
  readonly psk: PskLookup | undefined;
  readonly originBound:
    { readonly origins: readonly string[] | undefined; readonly encrypted: boolean } | undefined;
  readonly resumption: (Resumption & { readonly ticketKeys: TicketKeys | undefined }) | undefined;
  readonly clientAuth: 'required' | 'optional';
}

/** What one handshake works with. */
export interface Context<P extends Policy = Policy> {
  readonly policy: P;
  readonly transcript: Transcript;
  readonly peer: Address;
  readonly now: () => number;
  /** The ID that we want on the peer's records, or `undefined` to leave the extension out. */
  readonly connectionId: Uint8Array | undefined;
  /** The result of the previous handshake, if this handshake is a renegotiation. */
  readonly previous: Established | undefined;
}

export interface ClientContext extends Context<ClientPolicy> {
  /** The host name or IP address that the server must prove. */
  readonly host: string;
}

export interface ServerContext extends Context<ServerPolicy> {
  readonly local: Address;
  /** Whether the client's hello has passed the cookie check. */
  readonly hasValidCookie: boolean;
}

/** The hello that a client sent. */
export type Offer = ClientHello<readonly ExtensionEntry[]>;

/** What one version adds to a client's hello, and how it goes on if the server selects it. */
export interface VersionOffer {
  readonly protocol: Protocol;
  readonly suites: readonly CipherSuite[];
  readonly sessionId: Uint8Array;
  readonly extensions: readonly ExtensionEntry[];
  /** Adds what depends on the rest of the hello, which in 1.3 is the PSKs with their binders. */
  bind?(offer: Offer): Offer;
  continueAsClient(offer: Offer, hello: ServerHello): Step<Handshaker>;
}

/** The version seam: the hellos are shared, and the version that they select takes over from there. */
export interface ClientVersion {
  readonly protocol: Protocol;
  /** `cached` is a session of this version. */
  offer(context: ClientContext, cached: CachedSession | undefined): Step<VersionOffer>;
}

export interface ServerVersion<S extends CipherSuite = CipherSuite> {
  readonly protocol: S['protocol'];
  suitesOf(policy: ServerPolicy): readonly S[];
  challenge(policy: ServerPolicy, hello: ClientHello, body: Uint8Array): Challenge;
  continueAsServer(context: ServerContext, hello: ClientHello): Step<Handshaker>;
  /** `suite` is one of `suitesOf`. */
  restore(policy: ServerPolicy, suite: S, live: LiveSession): Restored;
}

/** A version's part in bringing back a session that was handed over. */
export type Restored = Omit<Established, 'identity' | 'finished' | 'negotiated'>;

export function hasVersion({ suites12, suites13 }: Policy, protocol: Protocol): boolean {
  return (protocol === '1.3' ? suites13 : suites12).length > 0;
}

/** Limits a policy to 1.2, for a renegotiation or for SCTP, which only that version has. */
export function only12<P extends ClientPolicy | ServerPolicy>(policy: P): P {
  return { ...policy, suites13: [], versions: policy.versions.filter(({ protocol }) => protocol === '1.2') };
}

export const wireOf = (dialect: Dialect, protocol: Protocol): number =>
  protocol === '1.3' ? dialect.v13 : dialect.v12;
