import { DtlsError } from '../base/errors.js';
import type { Established, PostHandshake } from '../handshake/established.js';
import type { MessageName } from '../messages/message.js';
import { Reassembler } from '../messages/reassembler.js';
import type { Burst, ReadEpoch } from '../record/epoch.js';
import { ContentType, type OpenRecord } from '../record/record.js';
import { ackBurst, decodeAck, type UnackedRecords, type RecordNumber } from '../tls13/acks.js';
import { NO_SPARE_IDS } from '../tls13/messages.js';
import { HANDSHAKE_EPOCH } from '../tls13/epochs.js';
import {
  type Drop,
  drop,
  type Fail,
  fail,
  HOLD_MESSAGES,
  NOTHING,
  type Rekey,
  type RekeyEffect,
  type Resend,
} from './effects.js';
import type { HandshakeAcks } from './handshake-acks.js';
import {
  datagramSizeFor,
  expire,
  REPEAT_PERIOD,
  type RetransmitTimer,
  startTimer,
  type TimerSchedule,
} from './retransmit-timer.js';

/** What a step needs to know of the link, and of the peer's other slices. */
export interface KeyUpdateContext {
  readonly schedule: TimerSchedule;
  /** The first wait of a flight, by which repeated ACKs are spaced. */
  readonly initialWait: number;
  readonly isLossy: boolean;
  readonly limits: { readonly maxMessage: number; readonly maxTotal: number };
  readonly datagramSize: number;
  readonly now: number;
  /** Text to add to the message of a timeout. */
  explain(): string;
}

/** The state for what follows a handshake of 1.3: tickets, KeyUpdates and, in DTLS, the ACKs of these messages. */
export interface KeyUpdateState {
  /** The handshake's result, with the newest keys in each direction. */
  established: Established;
  readonly messages: PostHandshake;
  /** The message_seq of the peer's last message. */
  lastMessage: number;
  lastMessageAt: number;
  /** Present while part of a message waits for the rest. */
  reassembler: Reassembler | undefined;
  /** Our records that await an ACK. It is `undefined` in TLS, where what is sent counts as acknowledged. */
  readonly unacknowledged: UnackedRecords | undefined;
  timer: RetransmitTimer | undefined;
  /** The kind of our KeyUpdate that awaits its ACK. `queued` is an answer that a request has to follow. */
  update: 'request' | 'answer' | 'queued' | undefined;
  /**
   * The handshake's read keys, and the records of the peer's last flight that we must acknowledge again. They are kept
   * for as long as the peer may repeat that flight.
   */
  handshake:
    | {
        readonly epoch: ReadEpoch;
        readonly flight: readonly RecordNumber[];
        readonly due: number;
        ackedAt: number | undefined;
      }
    | undefined;
  /** The read keys before the newest. They are kept until some time after the peer uses the newest (RFC 9147 §8). */
  older: { readonly epoch: ReadEpoch; due: number } | undefined;
  ackedAt: number;
  /** Whether the peer has sent a record other than an ACK under the keys that follow the handshake. */
  isPeerHeard: boolean;
}

/** A `retransmit` is sent as a `resend` is, and also adds to the counter of retransmissions. */
type Effect = Resend | { readonly type: 'retransmit'; readonly burst: Burst } | RekeyEffect | Drop | Fail;
type Effects = readonly Effect[];

/** `acks` is what the handshake has left, and `undefined` in TLS. */
export function start(
  established: Established,
  messages: PostHandshake,
  lastMessage: number,
  acks: HandshakeAcks | undefined,
  { schedule, now }: KeyUpdateContext,
): KeyUpdateState {
  const { handshakeEpoch } = established;
  return {
    established: withKeys(established, {}),
    messages,
    lastMessage,
    lastMessageAt: now,
    reassembler: undefined,
    unacknowledged: acks?.unacknowledged,
    timer: acks?.unacknowledged.isSettled === false ? startTimer(schedule, now) : undefined,
    update: undefined,
    handshake: acks &&
      handshakeEpoch && {
        epoch: handshakeEpoch,
        flight: acks.received,
        due: now + REPEAT_PERIOD,
        ackedAt: undefined,
      },
    older: undefined,
    ackedAt: now,
    isPeerHeard: false,
  };
}

/**
 * Copies `established` with new keys. The copy lacks the handshake's keys, which must not last as long as the session.
 */
function withKeys(
  established: Established,
  keys: Partial<Pick<Established, 'readEpoch' | 'writeEpoch'>>,
): Established {
  const { identity, finished, negotiated, exporter, postHandshake, snapshot } = established;
  const { readEpoch = established.readEpoch, writeEpoch = established.writeEpoch } = keys;
  return { identity, finished, negotiated, readEpoch, writeEpoch, exporter, postHandshake, snapshot };
}

/** A server acknowledges the client's last flight. */
export function onStart(state: KeyUpdateState, context: KeyUpdateContext): Effects {
  return acknowledge(state, context, state.handshake?.flight ?? NOTHING);
}

export function deadlineOf({ timer, handshake, older }: KeyUpdateState): number {
  return Math.min(timer?.due ?? Infinity, handshake?.due ?? Infinity, older?.due ?? Infinity);
}

/**
 * Whether the session can be saved. It cannot while a key is changing or a message is partly received, or while the
 * peer may lack a message that another server could not send again.
 */
export function isAtRest({ update, older, unacknowledged, reassembler }: KeyUpdateState): boolean {
  return !update && older?.due !== Infinity && unacknowledged?.isSettled === true && !reassembler;
}

/** Throws for a message that is not allowed. */
export function onRecord(state: KeyUpdateState, context: KeyUpdateContext, record: OpenRecord): Effects {
  const { type, epoch } = record;
  if (state.older?.due === Infinity && epoch === state.established.readEpoch.number) {
    state.older.due = context.now + REPEAT_PERIOD;
  }
  if (type === ContentType.ack) return onAck(state, context, record.payload);
  state.isPeerHeard ||= epoch > HANDSHAKE_EPOCH;
  if (type !== ContentType.handshake) return NOTHING;
  state.lastMessageAt = context.now;
  return read(state, context, record);
}

/**
 * Handles a record that the peer has repeated byte for byte. Anyone on the path can replay a record too, so our answers
 * are spaced out, and stop after `REPEAT_PERIOD`.
 */
export function onCopy(state: KeyUpdateState, context: KeyUpdateContext, record: OpenRecord): Effects {
  const { now, initialWait } = context;
  if (now - state.ackedAt < initialWait / 2 || now - state.lastMessageAt > REPEAT_PERIOD) return NOTHING;
  state.ackedAt = now;
  return read(state, context, record);
}

export function onRekey(state: KeyUpdateState, context: KeyUpdateContext, { isUrgent }: Rekey): Effects {
  if (!state.messages.canSend) {
    const error = new DtlsError('renegotiation_refused', 'Every KeyUpdate is used. Connect again.');
    return [{ type: 'rekey_declined', error }];
  }
  if (state.update === 'answer' && !isUrgent) state.update = 'queued';
  const sent = !state.update
    ? sendUpdate(state, context, 'request')
    : state.timer
      ? NOTHING
      : sendAnew(state, context);
  // The old key is in use until the ACK, and a burst of messages could use it up, so messages wait.
  return isUrgent ? [HOLD_MESSAGES, ...sent] : sent;
}

export function onDeadline(state: KeyUpdateState, context: KeyUpdateContext): Effects {
  const { timer, handshake, older, unacknowledged } = state;
  const { now, schedule, datagramSize } = context;
  if (timer && unacknowledged && timer.due <= now) {
    const outcome = expire(timer, schedule, now);
    if (outcome !== 'retransmit') return outcome === 'wait' ? NOTHING : giveUp(state, context);
    return [
      { type: 'retransmit', burst: unacknowledged.burst(datagramSizeFor(timer.attempt, datagramSize)) },
    ];
  }
  if (handshake && handshake.due <= now) state.handshake = undefined;
  else if (older && older.due <= now) state.older = undefined;
  else return NOTHING;
  return [readKeys(state)];
}

function read(state: KeyUpdateState, context: KeyUpdateContext, record: OpenRecord): Effects {
  const { epoch, sequence } = record;
  const effects: Effect[] = [];
  const reassembler = (state.reassembler ??= new Reassembler({
    firstSequence: state.lastMessage + 1,
    epoch: 0,
    isOrdered: !state.unacknowledged,
    isEndless: true,
    ...context.limits,
  }));
  const isKept = reassembler.add(record, (reason) => effects.push(drop(reason)));
  const requests = [];
  for (let message; (message = reassembler.take()); state.lastMessage++) {
    requests.push(state.messages.receive(message));
  }
  if (reassembler.isEmpty) state.reassembler = undefined;

  // The ACK goes before any KeyUpdate of our own. A record that the reassembler refused is not acknowledged.
  if (isKept) {
    const flight = epoch === HANDSHAKE_EPOCH ? lastFlightIfDue(state, context) : NOTHING;
    effects.push(...acknowledge(state, context, [...flight, { epoch, sequence }]));
  }
  for (const request of requests) {
    if (request?.type === 'key_updated') {
      effects.push(...onKeyUpdate(state, context, request.epoch, request.isRequest));
    } else if (request && state.unacknowledged?.isSettled && !state.update) {
      effects.push(...send(state, context, 'new_connection_id', NO_SPARE_IDS));
    }
  }
  return effects;
}

/** Returns the records of the peer's last flight to acknowledge, once for each transmission of that flight. */
function lastFlightIfDue(
  { handshake }: KeyUpdateState,
  { now, initialWait }: KeyUpdateContext,
): readonly RecordNumber[] {
  if (!handshake || now - (handshake.ackedAt ?? -Infinity) < initialWait / 4) return NOTHING;
  handshake.ackedAt = now;
  return handshake.flight;
}

function acknowledge(
  state: KeyUpdateState,
  { now, datagramSize }: KeyUpdateContext,
  numbers: readonly RecordNumber[],
): Effects {
  if (!state.unacknowledged || numbers.length === 0) return NOTHING;
  state.ackedAt = now;
  return [{ type: 'resend', burst: ackBurst(numbers, state.established.writeEpoch, datagramSize) }];
}

function onKeyUpdate(
  state: KeyUpdateState,
  context: KeyUpdateContext,
  readEpoch: ReadEpoch,
  isRequest: boolean,
): Effects {
  state.older = state.unacknowledged && { epoch: state.established.readEpoch, due: Infinity };
  state.established = withKeys(state.established, { readEpoch });
  // If our own KeyUpdate is in flight, it serves as the answer, since the peer cannot have read under its keys yet.
  return [readKeys(state), ...(isRequest && !state.update ? sendUpdate(state, context, 'answer') : NOTHING)];
}

function readKeys({ handshake, older, established }: KeyUpdateState): RekeyEffect {
  const epochs = [handshake?.epoch, older?.epoch, established.readEpoch].filter(
    (epoch) => epoch !== undefined,
  );
  return { type: 'read_keys', keys: { epochs } };
}

function sendUpdate(state: KeyUpdateState, context: KeyUpdateContext, kind: 'request' | 'answer'): Effects {
  if (!state.messages.canSend) return NOTHING;
  state.update = kind;
  const sent = send(state, context, 'key_update', Uint8Array.of(Number(kind === 'request')));
  return state.unacknowledged ? sent : [...sent, ...onAllAcknowledged(state, context)];
}

function send(
  state: KeyUpdateState,
  context: KeyUpdateContext,
  name: MessageName,
  body: Uint8Array,
): Effects {
  if (!state.messages.canSend) return NOTHING;
  const records = [state.messages.message(name, body, state.established.writeEpoch)];
  if (!state.unacknowledged) return [{ type: 'resend', burst: { records, datagramSize: Infinity } }];
  state.unacknowledged.add(records);
  return sendAnew(state, context);
}

/**
 * Sends all records that are not acknowledged, so a peer that missed an earlier message gets it with the new message.
 */
function sendAnew(state: KeyUpdateState, { schedule, now, datagramSize }: KeyUpdateContext): Effects {
  if (state.unacknowledged?.isSettled !== false) return NOTHING;
  state.timer = startTimer(schedule, now);
  return [{ type: 'resend', burst: state.unacknowledged.burst(datagramSize) }];
}

function onAck(state: KeyUpdateState, context: KeyUpdateContext, payload: Uint8Array): Effects {
  const { unacknowledged } = state;
  const numbers = decodeAck(payload);
  if (numbers === undefined) return [drop('malformed')];
  // Only a partial ACK of the handshake's flight is a sign of loss. A ticket's records are acknowledged one by one.
  if (
    unacknowledged?.acknowledge(numbers, true) &&
    unacknowledged.awaits(HANDSHAKE_EPOCH) &&
    context.isLossy
  ) {
    return [{ type: 'retransmit', burst: unacknowledged.burst(context.datagramSize, 'ack') }];
  }
  return unacknowledged?.isSettled ? onAllAcknowledged(state, context) : NOTHING;
}

/**
 * Our keys change only once the peer has acknowledged the KeyUpdate and all messages before it, since the peer cannot
 * act on the KeyUpdate without those.
 */
function onAllAcknowledged(state: KeyUpdateState, context: KeyUpdateContext): Effects {
  const { update } = state;
  state.timer = state.update = undefined;
  if (!update) return NOTHING;
  const established = (state.established = withKeys(state.established, {
    writeEpoch: state.messages.nextWriteEpoch(),
  }));
  return [
    { type: 'rekeyed', established },
    ...(update === 'queued' ? onRekey(state, context, { type: 'rekey' }) : NOTHING),
  ];
}

function giveUp(state: KeyUpdateState, context: KeyUpdateContext): Effects {
  state.timer = undefined;
  if (state.unacknowledged?.awaits(HANDSHAKE_EPOCH) && !state.isPeerHeard) {
    const problem = 'The handshake timed out waiting for the server to acknowledge our Finished.';
    return [fail(new DtlsError('timeout', problem + context.explain()))];
  }
  if (!state.update) return NOTHING;
  return [
    {
      type: 'rekey_declined',
      error: new DtlsError('timeout', 'The peer did not acknowledge our KeyUpdate.'),
    },
  ];
}
