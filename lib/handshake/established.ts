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

/** Only the code that has compared the two values may use it. */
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
  /** @internal In 1.2, what a renegotiation builds on. */
  readonly renegotiationState?: RenegotiationState;
  /** @internal In 1.3, what goes on after the handshake. */
  readonly postHandshake?: PostHandshake;
  /** @internal In 1.3 the peer may yet repeat its last flight, or acknowledge ours, under these keys. */
  readonly handshakeEpoch?: ReadEpoch | undefined;
  /** @internal On a server that may hand its sessions over. */
  readonly snapshot?: SessionSnapshot | undefined;
}

export interface RenegotiationState {
  /** The origin-bound certificates by which the server may know this client. It shows no other on this connection. */
  readonly ownCertificates: readonly Uint8Array[];
  /** The client's certificate is left to a renegotiation, where it is encrypted. */
  readonly deferredAuth: 'required' | 'optional' | undefined;
  /** The two Finished values, the client's first, as `bytesToBinary` keeps them (RFC 5746 §3.1). */
  readonly verifyData: string;
  /** What a client puts in the hello of a renegotiation. */
  readonly cookie: Uint8Array;
}

/** What a message after the handshake calls for. */
export type PostHandshakeEvent =
  | { readonly type: 'key_updated'; readonly epoch: ReadEpoch; readonly isRequest: boolean }
  | { readonly type: 'ids_requested' }
  | undefined;

/** The messages that follow a handshake, and the keys that they move on. */
export interface PostHandshake {
  /** Whether a message_seq is left. */
  readonly canSend: boolean;
  message(name: MessageName, body: Uint8Array, epoch: WriteEpoch): Plaintext;
  receive(message: HandshakeMessage): PostHandshakeEvent;
  /** What our KeyUpdate leads to. */
  nextWriteEpoch(): WriteEpoch;
  /** What another server needs to go on from here. */
  snapshot(): Uint8Array[];
}
