import { type Address, isSameAddress } from '../base/address.js';
import { equalBytes } from '../base/bytes.js';
import type { CryptoProvider } from '../crypto/provider.js';
import type { WriteEpoch } from '../record/epoch.js';
import type { OpenRecord } from '../record/record.js';
import { type Drop, drop, NOTHING, type Send } from './effects.js';
import type { MigratedEvent } from './events.js';
import type { Challenge, Challenged } from './heartbeat-types.js';
import {
  COOKIE_SIZE,
  decodePathMessage,
  encodePathMessage,
  isAnswer,
  responseTo,
  PathMessageType,
} from './path-message.js';
import { expire, type RetransmitTimer, startTimer, type TimerSchedule } from './retransmit-timer.js';
import type { Route, Transmit } from './send-queue.js';

export interface MigrationState {
  /** The epoch and sequence number of the newest record so far. */
  epoch: number;
  sequence: number;
  proven: Address;
  current: Address;
  /** The bytes that may go to `current`, or `undefined` if that is the proven address. */
  allowance: number | undefined;
  /** Present while a return routability check of `current` is under way. A peer that never moves lacks the field. */
  check?: { readonly timer: RetransmitTimer; cookies: readonly Uint8Array[] } | undefined;
}

export interface CheckConfig {
  readonly schedule: TimerSchedule;
  readonly crypto: Pick<CryptoProvider, 'randomBytes'>;
}

/** A return routability check is over, whatever its outcome. What was sent meanwhile may not have reached the peer. */
export interface PathSettled {
  readonly type: 'path_settled';
}

type Effects = readonly (Route | Challenge | MigratedEvent)[];
type CheckEffects = readonly (Effects[number] | Send | Drop | PathSettled)[];

/** An unproven address is sent at most this many times the bytes that came from it, as in QUIC and RFC 9147 §5.1. */
const AMPLIFICATION = 3;
/** Answers to this many of the latest challenges count. The default schedule sends fewer challenges than this. */
const MAX_COOKIES = 8;

export function start(address: Address, { epoch, sequence } = { epoch: 0, sequence: -1 }): MigrationState {
  return { epoch, sequence, proven: address, current: address, allowance: undefined };
}

/** Only an authenticated record that is newer than all before it moves the peer (RFC 9146 §6). */
export function onRecord(state: MigrationState, { epoch, sequence, from, size }: OpenRecord): Effects {
  const isNewest = epoch > state.epoch || (epoch > 0 && epoch === state.epoch && sequence > state.sequence);
  if (isNewest) {
    state.epoch = epoch;
    state.sequence = sequence;
  }
  if (!isSameAddress(from, state.current)) return isNewest ? move(state, from, size) : NOTHING;
  if (state.allowance === undefined) return NOTHING;
  state.allowance += AMPLIFICATION * size;
  return [routeOf(state, false)];
}

/** Someone on the path can change a record's source address, so without a proof the peer goes back to `proven`. */
export function onChallenged(state: MigrationState, { outcome }: Challenged): Effects {
  if (state.allowance === undefined) return NOTHING;
  if (outcome === 'failed') return move(state, state.proven, 0);
  state.proven = state.current;
  state.allowance = undefined;
  return [routeOf(state, false)];
}

/**
 * Adapts the effects of `onRecord` to a peer that supports the return routability check. The basic form of that check
 * (RFC 9853) replaces the `challenge` effect, which would have sent a heartbeat.
 */
export function withCheck(
  state: MigrationState,
  config: CheckConfig,
  effects: Effects,
  now: number,
): CheckEffects {
  if (state.allowance === undefined) return settled(state, effects);
  return effects.map((effect) => {
    if (effect.type !== 'challenge') return effect;
    state.check = { timer: startTimer(config.schedule, now), cookies: [] };
    return challenge(state.check, config);
  });
}

/**
 * A challenge is repeated as a heartbeat is, and the answer to an earlier challenge counts too. With the single wait of
 * 1 s that RFC 9853 suggests, a peer on a slower path could never prove an address.
 */
export function onDeadline(state: MigrationState, config: CheckConfig, now: number): CheckEffects {
  const { check } = state;
  if (!check || now < check.timer.due) return NOTHING;
  const outcome = expire(check.timer, config.schedule, now);
  if (outcome === 'give_up') return conclude(state, 'failed');
  return outcome === 'retransmit' ? [challenge(check, config)] : NOTHING;
}

/**
 * Reads a path message as the initiator of a check. An answer ends the check if it has a cookie that we sent, and comes
 * from the address that was challenged. With path_drop the peer says that it does not want that path.
 */
export function onAnswer(state: MigrationState, { payload, from }: OpenRecord): CheckEffects {
  const message = decodePathMessage(payload);
  if (!message || !isAnswer(message)) return NOTHING;
  const isOurs = state.check?.cookies.some((cookie) => equalBytes(cookie, message.cookie));
  if (!isOurs || !isSameAddress(from, state.current)) return [drop('unexpected')];
  return conclude(state, message.type === PathMessageType.response ? 'proven' : 'failed');
}

/**
 * Answers a path_challenge that has come late, from an address that the session does not send to. The path_response
 * goes to that address all the same, if it fits the allowance that this one record earns.
 */
export function respondElsewhere(
  { payload, from, size }: OpenRecord,
  epoch: WriteEpoch,
): readonly (Transmit | Drop)[] {
  const content = responseTo(decodePathMessage(payload));
  if (!content) return NOTHING;
  if (epoch.sizeOf(content.payload.length) > AMPLIFICATION * size) return [drop('overflow')];
  return [{ type: 'transmit', records: [{ ...content, epoch, to: from }], datagramSize: Infinity }];
}

function challenge(check: NonNullable<MigrationState['check']>, { crypto }: CheckConfig): Send {
  const cookie = crypto.randomBytes(COOKIE_SIZE);
  check.cookies = [...check.cookies, cookie].slice(-MAX_COOKIES);
  return { type: 'send', content: encodePathMessage({ type: PathMessageType.challenge, cookie }) };
}

function conclude(state: MigrationState, outcome: 'proven' | 'failed'): CheckEffects {
  return settled(state, onChallenged(state, { type: 'challenged', outcome }));
}

/**
 * Ends the check that is under way, if any, and adds `path_settled` to effects that leave the peer at a proven address.
 */
function settled(state: MigrationState, effects: Effects): CheckEffects {
  if (!state.check) return effects;
  state.check = undefined;
  return [...effects, { type: 'path_settled' }];
}

function move(state: MigrationState, to: Address, received: number): Effects {
  const migrated = { type: 'migrated', from: state.current, to } as const;
  const isProven = isSameAddress(to, state.proven);
  state.current = to;
  state.allowance = isProven ? undefined : AMPLIFICATION * received;
  return isProven
    ? [routeOf(state, true), migrated]
    : [routeOf(state, true), { type: 'challenge' }, migrated];
}

function routeOf({ current, allowance = Infinity }: MigrationState, isNew: boolean): Route {
  return { type: 'route', address: current, isNew, allowance };
}
