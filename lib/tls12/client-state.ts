import type { Task } from '../base/task.js';
import type { ClientContext } from '../handshake/context.js';
import type { PendingPeer } from '../handshake/resumable.js';
import type { VerifiedIdentity } from '../identity/identity.js';
import type { KeyForm, Presented } from '../identity/presented.js';
import type { ClientPsk } from '../identity/psk.js';
import type { Trust } from '../identity/trust.js';
import type { Keys } from './keys.js';
import type { ClientKeyExchange, NewSessionTicket } from './messages.js';
import type { SecurityParameters } from './security-parameters.js';

export interface CommonState {
  readonly context: ClientContext;
  readonly parameters: SecurityParameters;
}

/** Our half of the key exchange, and its result. */
interface Exchange extends ClientKeyExchange {
  readonly premaster: Uint8Array;
  readonly psk?: Uint8Array;
}

/** What we say to a CertificateRequest. Without a key that fits, it is an empty Certificate (RFC 5246 §7.4.6). */
export interface Answer {
  readonly certificate: Uint8Array;
  readonly chain?: readonly Uint8Array[];
  /** Makes the body of CertificateVerify. */
  readonly prove?: (transcript: Uint8Array) => Task<Uint8Array>;
}

/** The state of a handshake that the server signs. `ownForm` is how we show our key if we are asked. */
export type Signed = CommonState & { trust: Trust; ownForm: KeyForm };

export type AwaitCertificate = Signed & { awaiting: 'certificate'; form: KeyForm };
export type AwaitSignedExchange = Signed & {
  awaiting: 'server_key_exchange';
  presented: Presented;
  maySendCertificate?: boolean;
};
export type AwaitPskExchange = CommonState & { awaiting: 'server_key_exchange'; psk: ClientPsk };
export type AwaitDone = CommonState & {
  awaiting: 'server_hello_done';
  identity: VerifiedIdentity;
  exchange: Exchange;
  /** Absent with a PSK suite, whose server cannot ask (RFC 4279 §2). */
  signed?: { trust: Trust; ownForm: KeyForm };
  /** Present once the server has asked for our certificate. */
  answer?: () => Task<Answer>;
};
export type AwaitFinished = CommonState & {
  awaiting: 'finished';
  peer: PendingPeer;
  keys: Keys;
  ticket?: NewSessionTicket;
};
export type State = AwaitCertificate | AwaitSignedExchange | AwaitPskExchange | AwaitDone | AwaitFinished;
