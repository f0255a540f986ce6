import type { Observable, OperatorFunction } from 'rxjs';
import type { DropReason } from '../lib/drop.js';
import { bufferShares, DEFAULT_LIMITS } from '../lib/options/settings.js';
import type { ReadEpoch } from '../lib/record/epoch.js';
import { HeldRecords } from '../lib/record/held-records.js';
import { MAX_PLAINTEXT, type OpenRecord, type WireRecord } from '../lib/record/record.js';
import { ReplayWindow } from '../lib/record/replay-window.js';
import { operate } from './internal/operate.js';

/** The keys to read with, from now on. */
export interface ReadKeys {
  /** Records of any other epoch are dropped. */
  readonly epochs: readonly ReadEpoch[];
  /** An epoch whose keys a handshake is about to make. Its records are held until then. */
  readonly awaited?: number | undefined;
}

export interface OpenRecordsOptions {
  readonly keys: Observable<ReadKeys>;
  /** In records, or `false` for a link that never repeats one. Default: 64. */
  readonly replayWindow?: number | false;
  /** The bytes that held records may take. Default: 32 KiB. */
  readonly holdLimit?: number;
  readonly onDrop?: (reason: DropReason, record: WireRecord) => void;
}

interface Readable {
  readonly epoch: ReadEpoch;
  readonly window: ReplayWindow | undefined;
}

/**
 * Checks each record for replay, decrypts it with the keys of its epoch, and emits its content. A record
 * that fails is dropped and changes nothing (RFC 6347 §4.1.2.6, §4.1.2.7). Completes with its source, and
 * errors with its source or with `keys`.
 *
 * Epoch 0 has no replay check. Its numbers are not authenticated, so one forged record could slide the
 * window past the real ones, and some servers use a number twice there.
 *
 * @example
 * records.pipe(openRecords({ keys: of({ epochs: [established.readEpoch] }) }));
 */
export function openRecords(options: OpenRecordsOptions): OperatorFunction<WireRecord, OpenRecord> {
  const {
    keys,
    replayWindow = DEFAULT_LIMITS.replayWindow,
    holdLimit = bufferShares(DEFAULT_LIMITS).records,
    onDrop,
  } = options;

  return operate((subscriber) => {
    const held = new HeldRecords<WireRecord>(holdLimit);
    let readable: Readable[] = [];
    let awaited: number | undefined;

    function open(record: WireRecord): DropReason | OpenRecord | undefined {
      const { type, epoch, sequence } = record;
      const found = readable.find((one) => one.epoch.number === epoch);
      if (found === undefined)
        return epoch !== awaited ? 'wrong_epoch' : held.hold(record) ? undefined : 'overflow';
      if (found.window?.isFresh(sequence) === false) return 'replayed';
      const payload = found.epoch.protection.open(record);
      if (payload === undefined) return 'forged';
      found.window?.mark(sequence);
      return payload.length > MAX_PLAINTEXT ? 'malformed' : { type, epoch, sequence, payload };
    }

    function next(record: WireRecord): void {
      const outcome = open(record);
      if (typeof outcome === 'string') onDrop?.(outcome, record);
      else if (outcome) subscriber.next(outcome);
    }

    function change(update: ReadKeys): void {
      readable = update.epochs.map(
        (epoch) =>
          readable.find((one) => one.epoch === epoch) ?? {
            epoch,
            window: replayWindow === false || epoch.number === 0 ? undefined : new ReplayWindow(replayWindow),
          },
      );
      awaited = update.awaited;
      try {
        held.release().forEach(next);
      } catch (error) {
        subscriber.error(error);
      }
    }

    subscriber.add(keys.subscribe({ next: change, error: (error) => subscriber.error(error) }));
    return { next };
  });
}
