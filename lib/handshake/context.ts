import type { Address } from '../address.js';
import type { CryptoProvider } from '../crypto/provider.js';
import type { Credential } from '../identity/credential.js';
import type { ClientPsk, PskLookup } from '../identity/psk.js';
import type { Trust } from '../identity/trust.js';
import type { Group } from './algorithms.js';
import type { Dialogue } from './dialogue.js';
import type { ExtensionEntry } from './extensions.js';
import type { ClientHello, ServerHello } from './hello.js';
import type { Handshaker, Negotiated, Step } from './machine.js';
import type { Suite } from './suites.js';

/** The checked options that a handshake obeys. All lists are in order of preference. */
export interface Policy {
  readonly crypto: CryptoProvider;
  readonly versions: readonly [ProtocolVersion, ...ProtocolVersion[]];
  readonly suites: readonly Suite[];
  readonly groups: readonly Group[];
  readonly alpn: readonly string[] | undefined;
  /** Whether we answer heartbeats, or `undefined` to leave the extension out. */
  readonly answersHeartbeats: boolean | undefined;
  readonly credentials: readonly Credential[];
  /** How the peer's certificate is judged, or `undefined` if none is wanted. */
  readonly trust: Trust | undefined;
  readonly keylog: ((line: string) => unknown) | undefined;
}

export interface ClientPolicy extends Policy {
  readonly psk: ClientPsk | undefined;
}

export interface ServerPolicy extends Policy {
  readonly psk: PskLookup | undefined;
  readonly clientAuth: 'required' | 'optional';
}

/** What one handshake works with. */
export interface Context<P extends Policy = Policy> {
  readonly policy: P;
  readonly dialogue: Dialogue;
  readonly peer: Address;
  readonly now: () => number;
}

export interface ClientContext extends Context<ClientPolicy> {
  /** The host name or IP address that the server must prove. */
  readonly host: string;
}

export type ServerContext = Context<ServerPolicy>;

/** The hello that a client sent. */
export type Offer = ClientHello<readonly ExtensionEntry[]>;

/** The version seam: the hellos are shared, and the version that they select takes over from there. */
export interface ProtocolVersion {
  readonly name: Negotiated['protocol'];
  readonly wire: number;
  /** The extensions that a client adds to its hello to offer this version. */
  offer(policy: ClientPolicy): ExtensionEntry[];
  continueAsClient(context: ClientContext, offer: Offer, hello: ServerHello): Handshaker;
  continueAsServer(context: ServerContext, hello: ClientHello): Step<Handshaker>;
}
