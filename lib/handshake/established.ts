import type { Exporter } from '../crypto/exporter.js';
import type { VerifiedIdentity } from '../identity/identity.js';
import type { HandshakeMessage, MessageName } from '../messages/message.js';
import type { Negotiated } from '../messages/negotiated.js';
import type { SessionSnapshot } from '../persist/live-session.js';
import type { Plaintext, ReadEpoch, WriteEpoch } from '../record/epoch.js';

declare const finishedChecked: unique symbol;
/** Proof that the peer's Finished was verified. */
export interface FinishedChecked {
  readonly [finishedChecked]: true;
}

/** Only code that has compared the peer's Finished with the expected value may use this proof. */
export const FINISHED_CHECKED = {} as FinishedChecked;

/** All that outlives a handshake. It cannot be built without the proofs. */
export interface Established {
  readonly identity: VerifiedIdentity;
  /** @internal */
  readonly finished: FinishedChecked;
  readonly negotiated: Negotiated;
  readonly readEpoch: ReadEpoch;
  readonly writeEpoch: WriteEpoch;
  readonly exporter: Exporter;
  /** @internal Present in 1.2. A renegotiation builds on it. */
  readonly renegotiationState?: RenegotiationState;
  /** @internal Present in 1.3. It handles the messages that follow the handshake. */
  readonly postHandshake?: PostHandshake;
  /** @internal In 1.3 the peer may yet repeat its last flight, or acknowledge our flight, under these keys. */
  readonly handshakeEpoch?: ReadEpoch | undefined;
  /** @internal Present on a server whose sessions may be handed over or sleep. */
  readonly snapshot?: SessionSnapshot | undefined;
}

export interface RenegotiationState {
  /** The origin-bound certificates by which the server may know this client. A renegotiation shows only these. */
  readonly ownCertificates: readonly Uint8Array[];
  /** The client's certificate is left to a renegotiation, where it is encrypted. */
  readonly deferredAuth: 'required' | 'optional' | undefined;
  /** The two Finished values, the client's first, as `bytesToBinary` keeps them (RFC 5746 §3.1). */
  readonly verifyData: string;
  /** The cookie that a client puts in the hello of a renegotiation. */
  readonly cookie: Uint8Array;
}

/** What the session has to do about a message that follows the handshake. */
export type PostHandshakeEvent =
  | { readonly type: 'key_updated'; readonly epoch: ReadEpoch; readonly isRequest: boolean }
  | { readonly type: 'ids_requested' }
  | undefined;

/** Makes and reads the messages that follow a handshake, and derives the keys that KeyUpdates lead to. */
export interface PostHandshake {
  /** Whether a message_seq is left for another message. */
  readonly canSend: boolean;
  message(name: MessageName, body: Uint8Array, epoch: WriteEpoch): Plaintext;
  receive(message: HandshakeMessage): PostHandshakeEvent;
  /** Derives the write keys that follow our KeyUpdate. */
  nextWriteEpoch(): WriteEpoch;
  /** Returns the fields that another server needs to continue the session. */
  snapshot(): Uint8Array[];
}
