import type { Observable, OperatorFunction, Subscriber } from 'rxjs';
import type { Address } from '../lib/base/address.js';
import { isCloseNotify } from '../lib/messages/alert.js';
import type { DropReason } from '../lib/base/drop.js';
import { DtlsError } from '../lib/base/errors.js';
import { bufferShares, DEFAULT_LIMITS } from '../lib/options/limits.js';
import type { ReadEpoch, ReadKeys } from '../lib/record/epoch.js';
import { HeldRecords } from '../lib/record/held-records.js';
import {
  ContentType,
  isContentType,
  MAX_PLAINTEXT,
  type OpenRecord,
  RECORD_HEADER_SIZE,
  TLS12_CID,
  type WireRecord,
} from '../lib/record/record.js';
import { ReplayWindow } from '../lib/record/replay-window.js';
import { aside, type Handlers, listen, operate } from './internal/plumbing/operate.js';

export interface OpenRecordsOptions {
  readonly keys: Observable<ReadKeys>;
  /** In records, or `false` for a link that never repeats one. Default: 64. */
  readonly replayWindow?: number | false | undefined;
  /** The bytes that held records may take. Default: 32 KiB. */
  readonly holdLimit?: number | undefined;
  /** @internal The newest key can bear only half of its forgeries more, then a quarter, and so on. */
  readonly onKeyWorn?: (() => void) | undefined;
  /** @internal */
  readonly onForged?: ((record: WireRecord) => void) | undefined;
  /**
   * @internal Told of an authentic handshake record that has come before. It is dropped like any replay, but some
   * peers repeat a flight byte for byte when they miss our answer to it.
   */
  readonly onRepeated?: ((record: OpenRecord) => void) | undefined;
  readonly onDrop?: ((reason: DropReason, from: Address) => void) | undefined;
}

interface Readable {
  readonly epoch: ReadEpoch;
  readonly window: ReplayWindow | undefined;
  warnings: number;
  /** The peer has sent data or a heartbeat under it, and so has all of our handshake. */
  isConfirmed: boolean;
}

/** A unified header has only the low bits of its epoch, and means the latest that has them (RFC 9147 §4.2.2). */
function isUnder({ number, protocol }: ReadEpoch, { epoch, unifiedHeader }: WireRecord): boolean {
  return unifiedHeader
    ? protocol !== undefined && number % 4 === epoch
    : protocol === undefined && number === epoch;
}

const needsFinished = (record: OpenRecord): boolean =>
  record.type === ContentType.applicationData || isCloseNotify(record);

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
  return operate((subscriber) => new RecordOpener(subscriber, options));
}

class RecordOpener implements Handlers<WireRecord> {
  readonly #out: Subscriber<OpenRecord>;
  readonly #options: OpenRecordsOptions;
  #held: HeldRecords<WireRecord | OpenRecord> | undefined;
  #holdLimit: number | undefined;
  #readable: readonly Readable[] = [];
  #awaited: number | undefined;

  constructor(out: Subscriber<OpenRecord>, options: OpenRecordsOptions) {
    this.#out = out;
    this.#options = options;
    listen(options.keys, out, aside(this.#change.bind(this)));
  }

  next(record: WireRecord): void {
    const outcome = this.#open(record);
    if (typeof outcome === 'string') this.#options.onDrop?.(outcome, record.from);
    else if (outcome) this.#out.next(outcome);
    if (outcome === 'forged') this.#options.onForged?.(record);
  }

  #open(record: WireRecord): DropReason | OpenRecord | undefined {
    const { from, info, unifiedHeader } = record;
    const found = this.#readable.findLast((one) => isUnder(one.epoch, record));
    if (found === undefined) {
      // In 1.3 a handshake makes epochs 2 and 3. Epoch 1 is that of early data.
      const isEarly = unifiedHeader
        ? this.#awaited !== undefined && record.epoch >= 2
        : record.epoch === this.#awaited;
      return isEarly ? this.#hold(record) : 'wrong_epoch';
    }
    if (!unifiedHeader && found.window?.isFresh(record.sequence) === false) {
      const mayBeHandshake = record.type === ContentType.handshake || record.type === TLS12_CID;
      if (found.isConfirmed || !mayBeHandshake || !this.#options.onRepeated) return 'replayed';
    }

    const { number: epoch, protection, maxContent = MAX_PLAINTEXT, isForHandshake } = found.epoch;
    const content = protection.open(record);
    if (content === undefined) return this.#forged(found);
    const { type, payload, sequence = record.sequence } = content;
    const size =
      (unifiedHeader?.length ?? RECORD_HEADER_SIZE + (record.connectionId?.length ?? 0)) +
      record.payload.length;
    // Only now for a hidden number, which the time of an earlier refusal would give away (RFC 9147 §4.5.1).
    if (found.window?.isFresh(sequence) === false) {
      if (type === ContentType.handshake && payload.length <= maxContent) {
        this.#options.onRepeated?.({ type, epoch, sequence, payload, from, size });
      }
      return 'replayed';
    }
    found.window?.mark(sequence);
    if (payload.length > maxContent || !isContentType(type)) return 'malformed';
    if (type === ContentType.applicationData || type === ContentType.heartbeat) {
      if (isForHandshake) return 'unexpected';
      found.isConfirmed ||= epoch !== this.#awaited;
    }
    const plain = { type, epoch, sequence, payload, from, size };
    const opened = info ? { ...plain, info } : plain;
    return epoch === this.#awaited && needsFinished(opened) ? this.#hold(opened) : opened;
  }

  #forged(key: Readable): DropReason {
    const { epoch } = key;
    const { maxForgeries, protocol } = epoch;
    if (maxForgeries === undefined) return 'forged';
    const isNewest = key === this.#readable.at(-1);
    const forgeries = (epoch.forgeries = (epoch.forgeries ?? 0) + 1);
    if (forgeries >= maxForgeries * (1 - 2 ** -(key.warnings + 1)) && isNewest) {
      key.warnings++;
      this.#options.onKeyWorn?.();
    }
    if (forgeries < maxForgeries) return 'forged';
    // A key that has a successor can be given up instead (RFC 9147 §4.5.3).
    if (protocol && !isNewest) {
      this.#readable = this.#readable.filter((one) => one !== key);
      return 'forged';
    }
    throw new DtlsError(
      'key_exhausted',
      `${maxForgeries} records failed authentication, which is all that a key can safely bear.`,
    );
  }

  #hold(record: WireRecord | OpenRecord): DropReason | undefined {
    this.#held ??= new HeldRecords(
      this.#holdLimit ?? this.#options.holdLimit ?? bufferShares(DEFAULT_LIMITS).records,
    );
    return this.#held.hold(record) ? undefined : 'overflow';
  }

  #change({ epochs, awaited, holdLimit }: ReadKeys): void {
    const { replayWindow = DEFAULT_LIMITS.replayWindow } = this.#options;
    const held = this.#held?.release() ?? [];
    this.#readable = epochs.map(
      (epoch) =>
        this.#readable.find((one) => one.epoch === epoch) ?? {
          epoch,
          warnings: 0,
          isConfirmed: false,
          window:
            replayWindow === false || epoch.number === 0
              ? undefined
              : new ReplayWindow(replayWindow, epoch.firstSequence),
        },
    );
    this.#awaited = awaited;
    this.#holdLimit = holdLimit;
    this.#held = undefined;
    for (const record of held) {
      if ('version' in record) this.next(record);
      else if (record.epoch === this.#awaited) this.#hold(record);
      else if (this.#readable.some(({ epoch }) => epoch.number === record.epoch)) this.#out.next(record);
    }
  }
}
