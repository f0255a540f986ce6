import { DtlsError } from '../base/errors.js';
import type { Wait } from '../base/task.js';
import type { Exporter } from '../crypto/exporter.js';
import {
  checkHelloRequest,
  type HandshakeMessage,
  HandshakeType,
  type MessageName,
  nameOfMessage,
} from '../messages/message.js';
import type { Plaintext, ReadEpoch, Selected } from '../record/epoch.js';
import type { Established } from './established.js';

export type Effect =
  | ({ readonly type: 'selected' } & Selected)
  | { readonly type: 'send_record'; readonly record: Plaintext }
  | {
      readonly type: 'read_epoch';
      readonly epoch: ReadEpoch;
      /** @internal The peer is not proven yet, so only the transport may export keys from this, for SCTP-AUTH. */
      readonly exporter?: Exporter;
    }
  /** A store holds this session. Call `forget` if it ends with a fatal alert. */
  | {
      readonly type: 'resumable';
      readonly forget: () => void;
      /** @internal Whether the session's ticket is large enough to fragment the hello. */
      readonly isBulky?: boolean;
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
  return { awaiting: state.awaiting, receive: (message) => move(state, advance, message) };
}

/** This is not nested in `handshaker`, since V8 gives each new generator function a prototype and shapes of its own. */
function* move<State extends { readonly awaiting: MessageName }>(
  state: State,
  advance: (state: State, message: HandshakeMessage) => Step<State | Established>,
  message: HandshakeMessage,
): Step<Handshaker | Established> {
  const next = yield* advance(state, message);
  return 'awaiting' in next ? handshaker(next, advance) : next;
}

export function isMessage(message: HandshakeMessage, name: MessageName): boolean {
  return message.type === HandshakeType[name];
}

/** A client passes over a HelloRequest that comes during a handshake (RFC 5246 §7.4.1.1). */
export function isHelloRequest(message: HandshakeMessage): boolean {
  checkHelloRequest({ type: message.type, length: message.body.length });
  return isMessage(message, 'hello_request');
}

/** Throws unless `message` is the message that is named, and came in `epoch`. */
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
