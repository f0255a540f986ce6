import { DtlsError } from '../errors.js';
import type { VerifiedIdentity } from '../identity/identity.js';
import type { GroupName } from '../crypto/provider.js';
import type { Plaintext, ReadEpoch, WriteEpoch } from '../record/epoch.js';
import type { Wait } from '../task.js';
import { type HandshakeMessage, HandshakeType, type MessageName, nameOfMessage } from './message.js';
import type { CipherName } from './suites.js';

/** What the two sides agreed on. */
export interface Negotiated {
  readonly protocol: '1.2';
  readonly cipher: CipherName;
  /** `undefined` for plain PSK, which has no forward secrecy. */
  readonly group: GroupName | undefined;
  /** The name that the client sent with SNI. */
  readonly servername: string | undefined;
  readonly alpn: string | undefined;
  /** RFC 7627. */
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

/** RFC 5705. */
export interface Exporter {
  export(length: number, label: string, context: Uint8Array | undefined): Uint8Array;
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
}

export type Effect =
  | { readonly type: 'send'; readonly record: Plaintext }
  | { readonly type: 'read_epoch'; readonly epoch: ReadEpoch };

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
