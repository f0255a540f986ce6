import { isCloseNotify } from '../messages/alert.js';
import type { DropReason } from '../base/drop.js';
import { DtlsError } from '../base/errors.js';
import type { ReadEpoch, ReadKeys } from '../record/epoch.js';
import { HeldRecords } from '../record/held-records.js';
import { MAC_THEN_ENCRYPT_FORGERIES } from '../record/key-limits.js';
import {
  ContentType,
  isContentType,
  MAX_PLAINTEXT,
  type OpenRecord,
  RECORD_HEADER_SIZE,
  TLS12_CID,
  type WireRecord,
} from '../record/record.js';
import { ReplayWindow } from '../record/replay-window.js';

/** What all peers of a link have in common. */
export interface ReadConfig {
  /** The size of the replay window in records, or `false` for a link that never repeats a record. */
  readonly replayWindow: number | false;
  /** The bytes that held records may take, unless the keys say otherwise. */
  readonly holdLimit: number;
  /** Whether a replayed record of 1.2 that may be the peer's Finished is decrypted, to find out. */
  readonly seeksCopies: boolean;
}

/** An epoch that we read, and what has come under it. */
interface EpochState {
  readonly epoch: ReadEpoch;
  readonly window: ReplayWindow | undefined;
  /** One more than the highest sequence number that has been read. */
  nextSequence: number;
  /** How many times `isKeyWorn` has been reported for this epoch's key. */
  warnings: number;
  /** Whether the peer has sent data or a heartbeat in this epoch, which shows that it has our whole handshake. */
  isConfirmed: boolean;
}

/** The reading half of one peer's record layer, on a link of messages. */
export interface ReadState {
  keys: ReadKeys;
  epochs: readonly EpochState[];
  /** Records that wait for their keys, or for Finished. */
  held: HeldRecords<WireRecord | OpenRecord> | undefined;
}

export type Outcome =
  | { readonly type: 'record'; readonly record: OpenRecord }
  | { readonly type: 'held' }
  | {
      readonly type: 'dropped';
      readonly reason: DropReason;
      /** Set when the newest key has borne half of the forgeries that it can, again at three quarters, and so on. */
      readonly isKeyWorn?: boolean;
      /**
       * The replayed record, if it is an authentic handshake record. Some peers repeat a flight byte for byte when they
       * miss our answer.
       */
      readonly copy?: OpenRecord;
    };

const dropped = (reason: DropReason): Outcome => ({ type: 'dropped', reason });

export const start = (): ReadState => ({ keys: { epochs: [] }, epochs: [], held: undefined });

/** Switches to `keys`, and returns the records that were held. Give each of those to `open` again. */
export function changeKeys(
  state: ReadState,
  { replayWindow }: ReadConfig,
  keys: ReadKeys,
): readonly (WireRecord | OpenRecord)[] {
  const held = state.held?.release() ?? [];
  state.keys = keys;
  state.held = undefined;
  // A key that has been given up must not come back with an empty replay window.
  state.epochs = keys.epochs
    .filter(({ forgeries = 0, maxForgeries = Infinity }) => forgeries < maxForgeries)
    .map(
      (epoch) =>
        stateOf(state, epoch) ?? {
          epoch,
          // Epoch 0 has no replay check. Its numbers are not authenticated, so one forged record could slide the
          // window past the real ones, and some servers use a number twice there.
          window:
            replayWindow && epoch.number > 0
              ? new ReplayWindow(replayWindow, epoch.firstSequence)
              : undefined,
          nextSequence: epoch.firstSequence ?? 0,
          warnings: 0,
          isConfirmed: false,
        },
    );
  // A record that was decrypted under keys that are now withdrawn is discarded.
  return held.filter(
    (record) => 'version' in record || keys.epochs.some(({ number }) => number === record.epoch),
  );
}

function stateOf({ epochs }: ReadState, epoch: ReadEpoch): EpochState | undefined {
  return epochs.find((one) => one.epoch === epoch);
}

/** Returns the lowest sequence number of `epoch` that is above all the numbers that have been read. */
export function nextSequenceOf(state: ReadState, epoch: ReadEpoch): number {
  return stateOf(state, epoch)?.nextSequence ?? 0;
}

/**
 * Checks a record for replay, and decrypts it. A record that fails does not move the replay window (RFC 6347 §4.1.2.6,
 * §4.1.2.7). Throws `key_exhausted` once a key has borne all the forgeries that it safely can.
 */
export function open(state: ReadState, config: ReadConfig, record: WireRecord | OpenRecord): Outcome {
  return 'version' in record ? unprotect(state, config, record) : admit(state, config, record);
}

/**
 * A unified header has only the low bits of its epoch, and means the latest epoch with those bits (RFC 9147 §4.2.2).
 */
function isUnder({ number, protocol }: ReadEpoch, { epoch, unifiedHeader }: WireRecord): boolean {
  return unifiedHeader
    ? protocol !== undefined && number % 4 === epoch
    : protocol === undefined && number === epoch;
}

const isTraffic = (type: number): boolean =>
  type === ContentType.applicationData || type === ContentType.heartbeat;

function unprotect(state: ReadState, config: ReadConfig, record: WireRecord): Outcome {
  const { from, info, unifiedHeader } = record;
  const { awaited } = state.keys;
  const found = state.epochs.findLast((one) => isUnder(one.epoch, record));
  if (found === undefined) {
    // In 1.3 a handshake makes epochs 2 and 3. Epoch 1 is that of early data.
    const isEarly = unifiedHeader ? awaited !== undefined && record.epoch >= 2 : record.epoch === awaited;
    return isEarly ? hold(state, config, record) : dropped('wrong_epoch');
  }
  if (!unifiedHeader && found.window?.isFresh(record.sequence) === false) {
    const mayBeHandshake = record.type === ContentType.handshake || record.type === TLS12_CID;
    if (!config.seeksCopies || found.isConfirmed || !mayBeHandshake) return dropped('replayed');
  }

  const { number: epoch, protection, maxContent = MAX_PLAINTEXT, isForHandshake, maxForgeries } = found.epoch;
  // Data that comes before Finished may belong to the peer's old session. A MAC-then-encrypt key bears too few bad
  // records for us to find out by decrypting it.
  if (
    epoch === awaited &&
    found.window &&
    maxForgeries === MAC_THEN_ENCRYPT_FORGERIES &&
    isTraffic(record.type)
  ) {
    return dropped('unexpected');
  }
  const content = protection.open(record);
  if (content === undefined) return countForgery(state, found);
  const { type, payload, sequence = record.sequence } = content;
  const size =
    (unifiedHeader?.length ?? RECORD_HEADER_SIZE + (record.connectionId?.length ?? 0)) +
    record.payload.length;
  const opened = { type, epoch, sequence, payload, from, size };
  const isWellFormed = payload.length <= maxContent && isContentType(type);
  // An encrypted sequence number is checked only after decryption, since the timing of an earlier refusal would give
  // the number away (RFC 9147 §4.5.1).
  if (found.window?.isFresh(sequence) === false) {
    const copy = isWellFormed && type === ContentType.handshake ? opened : undefined;
    return { type: 'dropped', reason: 'replayed', copy };
  }
  found.window?.mark(sequence);
  found.nextSequence = Math.max(found.nextSequence, sequence + 1);
  if (!isWellFormed) return dropped('malformed');
  if (isTraffic(type)) {
    if (isForHandshake) return dropped('unexpected');
    found.isConfirmed ||= epoch !== awaited;
  } else if (type === ContentType.returnRoutabilityCheck && (isForHandshake || epoch === 0)) {
    return dropped('unexpected');
  }
  return admit(state, config, info ? { ...opened, info } : opened);
}

/** Data and close_notify wait until the peer's Finished has verified (RFC 6347 §4.2.4). */
function admit(state: ReadState, config: ReadConfig, record: OpenRecord): Outcome {
  const mustWait =
    record.epoch === state.keys.awaited &&
    (record.type === ContentType.applicationData || isCloseNotify(record));
  return mustWait ? hold(state, config, record) : { type: 'record', record };
}

function hold(state: ReadState, config: ReadConfig, record: WireRecord | OpenRecord): Outcome {
  state.held ??= new HeldRecords(state.keys.holdLimit ?? config.holdLimit);
  return state.held.hold(record) ? { type: 'held' } : dropped('overflow');
}

function countForgery(state: ReadState, key: EpochState): Outcome {
  const { epoch } = key;
  const { maxForgeries, protocol } = epoch;
  if (maxForgeries === undefined) return dropped('forged');
  const isNewest = key === state.epochs.at(-1);
  const forgeries = (epoch.forgeries = (epoch.forgeries ?? 0) + 1);
  if (forgeries < maxForgeries) {
    const isKeyWorn = isNewest && forgeries >= maxForgeries * (1 - 2 ** -(key.warnings + 1));
    if (isKeyWorn) key.warnings++;
    return { type: 'dropped', reason: 'forged', isKeyWorn };
  }
  // In 1.3 a key that has a successor is given up, and the session goes on (RFC 9147 §4.5.3).
  if (protocol && !isNewest) {
    state.epochs = state.epochs.filter((one) => one !== key);
    return dropped('forged');
  }
  const problem = `${maxForgeries} records failed authentication, which is all that a key can safely bear.`;
  throw new DtlsError('key_exhausted', problem);
}
