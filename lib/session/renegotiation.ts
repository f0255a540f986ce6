import { decodeAlert } from '../messages/alert.js';
import { bytesToHex } from '../base/bytes.js';
import { DtlsError } from '../base/errors.js';
import type { Established } from '../handshake/established.js';
import { RANDOM_SIZE } from '../messages/hello.js';
import {
  checkHelloRequest,
  decodeFragments,
  FRAGMENT_HEADER_SIZE,
  HandshakeType,
} from '../messages/message.js';
import type { Side } from '../handshake/side.js';
import type { ReadEpoch } from '../record/epoch.js';
import { ContentType, type OpenRecord } from '../record/record.js';
import { openingFor } from './after-handshake.js';
import { type Fail, fail, HOLD_MESSAGES, NOTHING, type Rekey, type RekeyEffect } from './effects.js';

/** What a step needs to know of the link, and of the peer's other slices. */
export interface RenegotiationContext {
  readonly side: Side;
  /** The least time between two renegotiations that the peer begins, or `undefined` if the peer may begin none. */
  readonly minInterval: number | undefined;
  /** On a connection a ClientHello cannot be taken back: it will be read, and answered, however late. */
  readonly isHelloBinding: boolean;
  /** The bytes that may overtake the peer's Finished. */
  readonly holdLimit: number;
  readonly established: Established;
  readonly isAddressProven: boolean;
  readonly now: number;
}

export interface RenegotiationState {
  attempt: Attempt | undefined;
  /** Our heartbeat mode, or `undefined` without the extension. */
  answersHeartbeats: boolean | undefined;
  /** The epoch before the current one, whose late records are read until `due`. */
  older: ReadEpoch | undefined;
  due: number;
  acceptedAt: number;
  /** The random of the last hello that we refused. */
  refusedRandom: string | undefined;
  /** Nothing has come from the peer since our last attempt began. */
  isPeerSilent: boolean;
}

interface Attempt {
  /** Whether the peer has taken part in the handshake. From then on there is no way back to the old keys. */
  isJoined: boolean;
  /** Our heartbeat mode after this attempt, if the attempt succeeds. */
  readonly answersHeartbeats: boolean | undefined;
}

/** What the handshake of a renegotiation is told. */
export type HandshakeCommand =
  | {
      readonly type: 'renegotiate';
      readonly isOurs: boolean;
      readonly answersHeartbeats: boolean | undefined;
    }
  /** A record has shown that the peer is alive. `isJoined` says whether the peer has taken part in the handshake. */
  | { readonly type: 'peer_progressed'; readonly isJoined: boolean };

type Effects = readonly (HandshakeCommand | RekeyEffect | Fail)[];

/** How long late records of the epoch before are still read: TCP's MSL (RFC 6347 §4.1). */
const OLD_EPOCH_LIFETIME = 120_000;
const LAST_EPOCH = 0xffff;

export function start(answersHeartbeats: boolean | undefined): RenegotiationState {
  return {
    attempt: undefined,
    answersHeartbeats,
    older: undefined,
    due: Infinity,
    acceptedAt: -Infinity,
    refusedRandom: undefined,
    isPeerSilent: false,
  };
}

export function onRekey(
  state: RenegotiationState,
  context: RenegotiationContext,
  { answer }: Rekey,
): Effects {
  if (state.attempt) return NOTHING;
  const obstacle = obstacleOf(state, context);
  if (obstacle) return [{ type: 'rekey_declined', error: new DtlsError('renegotiation_refused', obstacle) }];
  state.isPeerSilent = true;
  return begin(state, context, true, answer);
}

/** Throws for a HelloRequest with a body. */
export function onRecord(
  state: RenegotiationState,
  context: RenegotiationContext,
  record: OpenRecord,
): Effects {
  state.isPeerSilent = false;
  const isCurrent = record.epoch >= context.established.readEpoch.number;
  const message = isCurrent && record.type === ContentType.handshake ? record.payload[0] : undefined;
  if (message === HandshakeType.hello_request) decodeFragments(record.payload)?.forEach(checkHelloRequest);
  const opens =
    !state.attempt && message === openingFor(context.side) && accepts(state, context, record.payload);
  const begun = opens ? begin(state, context, false) : NOTHING;
  const { attempt } = state;
  if (!attempt || attempt.isJoined) return begun;

  if (
    isCurrent &&
    record.type === ContentType.alert &&
    decodeAlert(record.payload)?.description === 'no_renegotiation'
  ) {
    return decline(
      state,
      context,
      new DtlsError('renegotiation_refused', 'The peer declined to renegotiate.'),
    );
  }
  attempt.isJoined =
    message !== undefined &&
    message !== HandshakeType.hello_request &&
    isOfNextHandshake(context.established, record);
  const progress = { type: 'peer_progressed', isJoined: attempt.isJoined } as const;
  return attempt.isJoined ? [...begun, progress, HOLD_MESSAGES] : [...begun, progress];
}

/** A Finished under the current keys belongs to the handshake that made them. */
export function isOfNextHandshake({ readEpoch }: Established, { type, epoch, payload }: OpenRecord): boolean {
  const isFinished = type === ContentType.handshake && payload[0] === HandshakeType.finished;
  return epoch > readEpoch.number || (epoch === readEpoch.number && !isFinished);
}

/** Begins to read the next epoch too, once the handshake has made its keys. */
export function onNextEpoch(
  state: RenegotiationState,
  context: RenegotiationContext,
  next: ReadEpoch,
): Effects {
  return [readKeys(state, context, next.number, next)];
}

export function onSuccess(
  state: RenegotiationState,
  context: RenegotiationContext,
  established: Established,
): Effects {
  state.answersHeartbeats = state.attempt?.answersHeartbeats;
  state.older = context.established.readEpoch;
  return end(state, { ...context, established }, { type: 'rekeyed', established });
}

export function onFailure(
  state: RenegotiationState,
  context: RenegotiationContext,
  error: DtlsError,
): Effects {
  const isIgnored = error.code === 'timeout' && !state.attempt?.isJoined;
  if (isIgnored && !context.isHelloBinding) return decline(state, context, error);
  const message = isIgnored
    ? 'The renegotiation timed out. The peer is down, or has not read as far as our hello.'
    : error.message;
  // The peer is owed a fatal alert, also where a first handshake would end in silence (RFC 5246 §7.2.2).
  return [fail(error.alert ? error : new DtlsError(error.code, message, { alert: 'handshake_failure' }))];
}

export function onDeadline(state: RenegotiationState, context: RenegotiationContext): Effects {
  if (context.now < state.due) return NOTHING;
  state.older = undefined;
  state.due = Infinity;
  return [readKeys(state, context)];
}

function obstacleOf(
  { isPeerSilent }: RenegotiationState,
  { established, isAddressProven }: RenegotiationContext,
): string | undefined {
  const { negotiated, readEpoch } = established;
  if (!negotiated.secureRenegotiation) return 'The peer lacks secure renegotiation (RFC 5746).';
  // A handshake pauses heartbeats, which may be needed to prove an address or to find a peer dead.
  if (!isAddressProven) return "The peer's new address is not proven yet.";
  if (isPeerSilent && negotiated.heartbeat.canPing) return 'The peer has been silent since the last attempt.';
  return readEpoch.number === LAST_EPOCH ? 'Every epoch is used. Connect again.' : undefined;
}

/**
 * Whether to take up a renegotiation that the peer begins. A hello that was refused stays refused, since its sender may
 * have given up by the time that the hello is repeated.
 */
function accepts(state: RenegotiationState, context: RenegotiationContext, opening: Uint8Array): boolean {
  const { minInterval, now } = context;
  const at = FRAGMENT_HEADER_SIZE + 2;
  const random = bytesToHex(opening.subarray(at, at + RANDOM_SIZE));
  const isDue = minInterval !== undefined && now - state.acceptedAt >= minInterval;
  if (random === state.refusedRandom || !isDue || obstacleOf(state, context)) {
    state.refusedRandom = random || undefined;
    return false;
  }
  state.acceptedAt = now;
  return true;
}

function begin(
  state: RenegotiationState,
  context: RenegotiationContext,
  isOurs: boolean,
  answer?: boolean,
): Effects {
  const answersHeartbeats =
    state.answersHeartbeats === undefined ? undefined : (answer ?? state.answersHeartbeats);
  state.attempt = { isJoined: false, answersHeartbeats };
  state.due = Infinity;
  return [
    // A client may ignore a HelloRequest, so a server's messages wait only once the client has sent its hello.
    ...(context.side === 'client' ? [HOLD_MESSAGES] : NOTHING),
    readKeys(state, context, context.established.readEpoch.number + 1),
    { type: 'renegotiate', isOurs, answersHeartbeats },
  ];
}

function decline(state: RenegotiationState, context: RenegotiationContext, error: DtlsError): Effects {
  return end(state, context, { type: 'rekey_declined', error });
}

/** The `read_keys` effect comes last, since it releases the records that overtook Finished. */
function end(state: RenegotiationState, context: RenegotiationContext, result: RekeyEffect): Effects {
  state.attempt = undefined;
  state.due = context.now + OLD_EPOCH_LIFETIME;
  return [result, readKeys(state, context)];
}

function readKeys(
  { older }: RenegotiationState,
  { established, holdLimit }: RenegotiationContext,
  awaited?: number,
  next?: ReadEpoch,
): RekeyEffect {
  const epochs = [older, established.readEpoch, next].filter((epoch) => epoch !== undefined);
  return { type: 'read_keys', keys: { epochs, awaited, holdLimit } };
}
