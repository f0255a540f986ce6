import { alertContent } from '../messages/alert.js';
import { DtlsError } from '../base/errors.js';
import { decodeFragments, endsMessage, HandshakeType, nameOfMessage } from '../messages/message.js';
import type { Side } from '../handshake/side.js';
import { ContentType, type OpenRecord } from '../record/record.js';
import { type Drop, drop, NOTHING, type Resend, type Send } from './effects.js';
import type { KeptFlight } from './kept-flight.js';
import { REPEAT_PERIOD } from './retransmit-timer.js';

export interface AfterHandshakeConfig {
  readonly side: Side;
  /** The least time between two resends, so that two finished sides cannot keep each other busy. */
  readonly holdOff: number;
  /** How many resends may go before `holdOff` applies. */
  readonly promptResends: number;
}

/** What a session keeps of its latest handshake of 1.2. */
export interface AfterHandshakeState {
  /** The message_seq of the peer's Finished. */
  readonly finished: number | undefined;
  readonly finishedAt: number;
  /** The handshake's last flight, if we sent that flight and the peer may still ask for it. */
  lastFlight: KeptFlight | undefined;
  resends: number;
  sentAt: number;
}

export function start(
  finished: number | undefined,
  lastFlight: KeptFlight | undefined,
  now: number,
): AfterHandshakeState {
  return { finished, finishedAt: now, lastFlight, resends: 0, sentAt: now };
}

/** The type of the message with which this side's peer begins a handshake. */
export function openingFor(side: Side): number {
  return side === 'server' ? HandshakeType.client_hello : HandshakeType.hello_request;
}

/**
 * A repeated Finished gets our last flight again (RFC 6347 §4.2.4), and a new handshake gets no_renegotiation. Throws
 * for any other message.
 */
export function onRecord(
  state: AfterHandshakeState,
  { side, holdOff, promptResends }: AfterHandshakeConfig,
  { type, epoch, payload }: OpenRecord,
  now: number,
): readonly (Send | Resend | Drop)[] {
  if (type !== ContentType.handshake || epoch === 0) return NOTHING;
  const messages = decodeFragments(payload)?.filter(endsMessage);
  if (messages === undefined) return [drop('malformed')];
  for (const { type, sequence } of messages) {
    if (type === openingFor(side) || (type === HandshakeType.finished && sequence === state.finished)) {
      continue;
    }
    throw new DtlsError('unexpected_message', `The peer sent ${nameOfMessage(type)} after the handshake.`);
  }
  // A record gets one answer, however many messages it holds.
  const [first] = messages;
  if (first?.type === openingFor(side)) return [{ type: 'send', content: alertContent('no_renegotiation') }];
  if (!first || (state.resends >= promptResends && now - state.sentAt < holdOff)) return NOTHING;
  state.resends++;
  return resend(state, now);
}

/**
 * Handles a record that the peer has repeated byte for byte. Anyone on the path can replay a record too, so the
 * hold-off applies from the first copy.
 */
export function onCopy(
  state: AfterHandshakeState,
  { holdOff }: AfterHandshakeConfig,
  { payload }: OpenRecord,
  now: number,
): readonly Resend[] {
  const isDue = now - state.sentAt >= holdOff && now - state.finishedAt <= REPEAT_PERIOD;
  return isDue && payload[0] === HandshakeType.finished ? resend(state, now) : NOTHING;
}

/**
 * Lets go of the last flight. A peer that takes part in heartbeats has finished its handshake, and after
 * `REPEAT_PERIOD` a copy of its Finished gets no answer either.
 */
export function onHeartbeat(state: AfterHandshakeState, now: number): void {
  if (now - state.finishedAt > REPEAT_PERIOD) state.lastFlight = undefined;
}

function resend(state: AfterHandshakeState, now: number): readonly Resend[] {
  const { lastFlight } = state;
  if (!lastFlight) return NOTHING;
  state.sentAt = now;
  return [{ type: 'resend', burst: lastFlight.toBurst() }];
}
