import { noop, type Observable, type OperatorFunction } from 'rxjs';
import type { Address } from '../../lib/base/address.js';
import type { DropReason } from '../../lib/base/drop.js';
import { bufferShares, DEFAULT_LIMITS } from '../../lib/options/limits.js';
import type { ReadKeys } from '../../lib/record/epoch.js';
import type { OpenRecord, WireRecord } from '../../lib/record/record.js';
import { changeKeys, open, start } from '../../lib/session/read-state.js';
import { listen, operate } from '../util/operate.js';

/** The options of {@link openRecords}. */
export interface OpenRecordsOptions {
  /** The keys to read with. Each value replaces the value before it. */
  readonly keys: Observable<ReadKeys>;
  /** The size of the replay window in records, or `false` for a link that never repeats a record. Default: 64. */
  readonly replayWindow?: number | false | undefined;
  /**
   * How many bytes of records may be held because they came before their keys or the peer's Finished. Default: 32 KiB.
   */
  readonly holdLimit?: number | undefined;
  /** Told the reason for each record that is dropped. */
  readonly onDrop?: ((reason: DropReason, from: Address) => void) | undefined;
}

/**
 * Checks each record for replay, decrypts it with the keys of its epoch, and emits its content. A record
 * that fails is dropped and changes nothing (RFC 6347 §4.1.2.6, §4.1.2.7). Completes with its source, and
 * errors with its source, with `keys`, and with `key_exhausted` once a key has borne all the forgeries that it safely can.
 *
 * Epoch 0 has no replay check. Its numbers are not authenticated, so one forged record could slide the
 * window past the real ones, and some servers use a number twice there.
 *
 * @example
 * records.pipe(openRecords({ keys: of({ epochs: [established.readEpoch] }) }));
 */
export function openRecords(options: OpenRecordsOptions): OperatorFunction<WireRecord, OpenRecord> {
  const { replayWindow = DEFAULT_LIMITS.replayWindow, holdLimit = bufferShares(DEFAULT_LIMITS).records } =
    options;
  const config = { replayWindow, holdLimit, seeksCopies: false };
  return operate((subscriber) => {
    const state = start();

    function next(record: WireRecord | OpenRecord): void {
      const outcome = open(state, config, record);
      if (outcome.type === 'record') subscriber.next(outcome.record);
      if (outcome.type === 'dropped') options.onDrop?.(outcome.reason, record.from);
    }

    listen(options.keys, subscriber, {
      next: (keys) => changeKeys(state, config, keys).forEach(next),
      complete: noop,
    });
    return { next };
  });
}
