import { copyBytes } from '../base/bytes.js';
import type { WireRecord } from './record.js';

/** Charged for each record beside its bytes, so that empty records are not free. */
const ENTRY_COST = 128;

/** Records that came too early, kept in order within a budget of bytes. */
export class HeldRecords<
  Record extends Partial<Pick<WireRecord, 'unifiedHeader' | 'connectionId'>> & {
    readonly payload: Uint8Array;
  },
> {
  /** In bytes. */
  budget: number;
  #records: Record[] = [];
  #used = 0;

  constructor(budget: number) {
    this.budget = budget;
  }

  get isEmpty(): boolean {
    return this.#records.length === 0;
  }

  /** Returns `false` if there is no room. */
  hold(record: Record): boolean {
    const cost = record.payload.length + ENTRY_COST;
    if (this.#used + cost > this.budget) return false;
    this.#used += cost;
    // The bytes are copied, since a view would keep its whole datagram alive.
    const { payload, unifiedHeader, connectionId } = record;
    this.#records.push({
      ...record,
      payload: copyBytes(payload),
      ...(unifiedHeader && { unifiedHeader: copyBytes(unifiedHeader) }),
      ...(connectionId && { connectionId: copyBytes(connectionId) }),
    });
    return true;
  }

  every(test: (record: Record) => boolean): boolean {
    return this.#records.every(test);
  }

  release(): Record[] {
    const records = this.#records;
    this.#records = [];
    this.#used = 0;
    return records;
  }
}
