import { type Address, isSameAddress } from '../base/address.js';
import type { OpenRecord } from '../record/record.js';
import { NOTHING } from './effects.js';
import type { MigratedEvent } from './events.js';
import type { Challenge, Challenged } from './heartbeat-types.js';

/** Where to send from now on, and how many bytes may go there in all since `isNew`. */
export interface Route {
  readonly type: 'route';
  readonly address: Address;
  readonly isNew: boolean;
  readonly allowance: number;
}

export interface MigrationState {
  /** The number of the newest record so far. */
  epoch: number;
  sequence: number;
  proven: Address;
  current: Address;
  /** The bytes that may go to `current`, or `undefined` if that is the proven address. */
  allowance: number | undefined;
}

type Effects = readonly (Route | Challenge | MigratedEvent)[];

/** As in QUIC and RFC 9147 §5.1. */
const AMPLIFICATION = 3;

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

/** Someone on the path can change where a record seems to come from, so without a proof the peer goes back. */
export function onChallenged(state: MigrationState, { outcome }: Challenged): Effects {
  if (state.allowance === undefined) return NOTHING;
  if (outcome === 'failed') return move(state, state.proven, 0);
  state.proven = state.current;
  state.allowance = undefined;
  return [routeOf(state, false)];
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
