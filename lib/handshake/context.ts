import type { Address } from '../address.js';
import type { CryptoProvider } from '../crypto/provider.js';
import type { Dialect } from '../dialect.js';
import type { Credential } from '../identity/credential.js';
import type { ClientPsk, PskLookup } from '../identity/psk.js';
import type { Trust } from '../identity/trust.js';
import type { OriginStore } from '../origin-bound/store.js';
import type { KeyLimits } from '../record/key-limits.js';
import type { SessionStore } from '../resumption/store.js';
import type { TicketKeys } from '../resumption/tickets.js';
import type { SrtpProfile } from '../srtp.js';
import type { Group } from './algorithms.js';
import type { Dialogue } from './dialogue.js';
import type { ExtensionEntry } from './extensions.js';
import type { ClientHello, ServerHello } from './hello.js';
import type { Established, Handshaker, Step } from './machine.js';
import type { Suite } from './suites.js';

/** The checked options that a handshake obeys. All lists are in order of preference. */
export interface Policy {
  readonly dialect: Dialect;
  readonly crypto: CryptoProvider;

  readonly suites: readonly Suite[];
  readonly groups: readonly Group[];
  readonly alpn: readonly string[] | undefined;
  readonly srtp: readonly SrtpProfile[] | undefined;
  readonly recordSizeLimit: number;
  /** Caps of the user's own, below those of each cipher. */
  readonly keyLimits: KeyLimits;
  /** Whether we answer heartbeats, or `undefined` to leave the extension out. */
  readonly answersHeartbeats: boolean | undefined;
  readonly credentials: readonly Credential[];
  /** How the peer's certificate is judged, or `undefined` if none is wanted. */
  readonly trust: Trust | undefined;
  readonly rawKey: boolean;
  /** The code point of oob_pubkey_list, or `undefined` without that extension. */
  readonly outOfBandType: number | undefined;
  readonly keylog: ((line: string) => unknown) | undefined;
}

interface Resumption {
  /** It never throws, fails or hangs. */
  readonly store: SessionStore;
  readonly lifetime: number;
}

export interface ClientPolicy extends Policy {
  readonly versions: readonly [ClientVersion, ...ClientVersion[]];
  readonly psk: ClientPsk | undefined;
  readonly originBound:
    { readonly store: OriginStore; readonly lifetime: number; readonly encrypted: boolean } | undefined;
  readonly resumption: (Resumption & { readonly tickets: boolean }) | undefined;
}

export interface ServerPolicy extends Policy {
  readonly versions: readonly ServerVersion[];
  /** The order of `suites` is the default, and not the user's. */
  readonly yieldsToChaCha: boolean;
  readonly psk: PskLookup | undefined;
  readonly originBound:
    { readonly origins: readonly string[] | undefined; readonly encrypted: boolean } | undefined;
  readonly resumption: (Resumption & { readonly ticketKeys: TicketKeys | undefined }) | undefined;
  readonly clientAuth: 'required' | 'optional';
}

/** What one handshake works with. */
export interface Context<P extends Policy = Policy> {
  readonly policy: P;
  readonly dialogue: Dialogue;
  readonly peer: Address;
  readonly now: () => number;
  /** The ID that we want on the peer's records, or `undefined` to leave the extension out. */
  readonly connectionId: Uint8Array | undefined;
  /** The handshake before, if this one is a renegotiation. */
  readonly previous: Established | undefined;
}

export interface ClientContext extends Context<ClientPolicy> {
  /** The host name or IP address that the server must prove. */
  readonly host: string;
}

export interface ServerContext extends Context<ServerPolicy> {
  readonly local: Address;
}

/** The hello that a client sent. */
export type Offer = ClientHello<readonly ExtensionEntry[]>;

/** What one version adds to a client's hello, and how it goes on if the server selects it. */
export interface VersionOffer {
  readonly sessionId: Uint8Array;
  readonly extensions: readonly ExtensionEntry[];
  continueAsClient(offer: Offer, hello: ServerHello): Step<Handshaker>;
}

/** The version seam: the hellos are shared, and the version that they select takes over from there. */
export interface ClientVersion {
  offer(context: ClientContext): Step<VersionOffer>;
}

export interface ServerVersion {
  continueAsServer(context: ServerContext, hello: ClientHello): Step<Handshaker>;
}
