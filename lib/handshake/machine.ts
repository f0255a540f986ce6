import type { GroupName } from '../crypto/provider.js';
import { DtlsError } from '../errors.js';
import type { Frozen } from '../handover/live-session.js';
import type { VerifiedIdentity } from '../identity/identity.js';
import type { Plaintext, ReadEpoch, Selected, WriteEpoch } from '../record/epoch.js';
import type { SrtpProfileName } from '../srtp.js';
import type { Wait } from '../task.js';
import type { PostHandshake } from '../tls13/post-handshake.js';
import type { HybridGroup } from './algorithms.js';
import type { Exporter } from './exporter.js';
import { type HandshakeMessage, HandshakeType, type MessageName, nameOfMessage } from './message.js';
import type { CipherName } from './suites.js';

export type Side = 'client' | 'server';

export const opposite = (side: Side): Side => (side === 'client' ? 'server' : 'client');

export type Protocol = '1.2' | '1.3';

/** What the two sides agreed on. */
export interface Negotiated {
  readonly protocol: Protocol;
  readonly cipher: CipherName;
  /** `undefined` for plain PSK, which has no forward secrecy. */
  readonly group: GroupName | HybridGroup['name'] | undefined;
  /** The name that the client sent with SNI. */
  readonly servername: string | undefined;
  readonly alpn: string | undefined;
  /** Whether the keys come from an earlier session. In 1.2, `group` is then that session's. */
  readonly resumed: boolean;
  readonly srtp: SrtpProfileName | undefined;
  /** The largest message that may be sent, and received (RFC 8449, RFC 6066 §4). */
  readonly maxRecordSize: { readonly send: number; readonly receive: number };
  /** RFC 9146: the ID on the records that we receive, and on the peer's. Either may be empty. */
  readonly connectionId: { readonly ours: Uint8Array; readonly theirs: Uint8Array } | undefined;
  /** RFC 7627. Version 1.3 has its like built in. */
  readonly extendedMasterSecret: boolean;
  /** Whether the peer signalled RFC 5746. */
  readonly secureRenegotiation: boolean;
  /** RFC 6520. Both are `false` unless both sides have the extension. */
  readonly heartbeat: {
    /** The peer answers our requests. */
    readonly canPing: boolean;
    /** We answer the peer's. */
    readonly answers: boolean;
  };
}

declare const finishedChecked: unique symbol;
/** Proof that the peer's Finished was verified. */
export interface FinishedChecked {
  readonly [finishedChecked]: true;
}

/** All that outlives a handshake. It cannot be built without the proofs. */
export interface Established {
  readonly identity: VerifiedIdentity;
  readonly finished: FinishedChecked;
  readonly negotiated: Negotiated;
  readonly readEpoch: ReadEpoch;
  readonly writeEpoch: WriteEpoch;
  readonly exporter: Exporter;
  /** In 1.2, what a renegotiation builds on. */
  readonly binding?: Binding;
  /** In 1.3, what goes on after the handshake. */
  readonly sequel?: PostHandshake;
  /** In 1.3 the peer may yet repeat its last flight, or acknowledge ours, under these keys. */
  readonly handshakeEpoch?: ReadEpoch | undefined;
  /** On a server that may hand its sessions over. */
  readonly frozen?: Frozen | undefined;
}

export interface Binding {
  /** The origin-bound certificates by which the server may know this client. It shows no other on this connection. */
  readonly ownCertificates: readonly Uint8Array[];
  /** The client's certificate is left to a renegotiation, where it is encrypted. */
  readonly deferredAuth: 'required' | 'optional' | undefined;
  /** The two Finished values, the client's first, as `bytesToBinary` keeps them (RFC 5746 §3.1). */
  readonly verifyData: string;
  /** What a client puts in the hello of a renegotiation. */
  readonly cookie: Uint8Array;
}

export type Effect =
  | ({ readonly type: 'selected' } & Selected)
  | { readonly type: 'send'; readonly record: Plaintext }
  /** The peer is not proven yet, so only the transport may have keys from this exporter. */
  | { readonly type: 'read_epoch'; readonly epoch: ReadEpoch; readonly exporter?: Exporter }
  /** A store holds this session. Call `forget` if it ends with a fatal alert. */
  | {
      readonly type: 'resumable';
      readonly forget: () => void;
      /** Its ticket is large enough to fragment the hello. */ readonly isBulky?: boolean;
    };

/** One move of a handshake: it yields its effects, may wait for a hook, and returns what comes next. */
export type Step<Next> = Generator<Effect | Wait, Next, unknown>;

/** A handshake between two messages. Roles and versions differ only behind this interface. */
export interface Handshaker {
  readonly awaiting: MessageName;
  receive(message: HandshakeMessage): Step<Handshaker | Established>;
}

/** Wraps a union of states and its transition function. */
export function handshaker<State extends { readonly awaiting: MessageName }>(
  state: State,
  advance: (state: State, message: HandshakeMessage) => Step<State | Established>,
): Handshaker {
  return {
    awaiting: state.awaiting,
    *receive(message) {
      const next = yield* advance(state, message);
      return 'awaiting' in next ? handshaker(next, advance) : next;
    },
  };
}

export function isMessage(message: HandshakeMessage, name: MessageName): boolean {
  return message.type === HandshakeType[name];
}

/** Refuses any other message, and this one under any other keys. */
export function expectMessage(message: HandshakeMessage, name: MessageName, epoch: number): void {
  if (!isMessage(message, name)) {
    throw new DtlsError(
      'unexpected_message',
      `The peer sent ${nameOfMessage(message.type)} in place of ${name}.`,
    );
  }
  if (message.epoch !== epoch) {
    throw new DtlsError(
      'unexpected_message',
      `The peer sent ${name} in epoch ${message.epoch}, not ${epoch}.`,
    );
  }
}
