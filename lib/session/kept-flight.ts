import { binaryToBytes, bytesToBinary } from '../base/bytes.js';
import { Reader } from '../codec/reader.js';
import { struct, vector24 } from '../codec/writer.js';
import type { Burst, WriteEpoch } from '../record/epoch.js';
import type { ContentType } from '../record/record.js';

export interface KeptFlight {
  toBurst(): Burst;
}

/**
 * Packs a flight into one string, which takes a third of the memory. Every session of a server keeps its last flight,
 * and few sessions send it again.
 */
export class PackedFlight implements KeptFlight {
  readonly #records: string;
  readonly #epochs: readonly WriteEpoch[];
  readonly #datagramSize: number;

  constructor({ records, datagramSize }: Burst) {
    const epochs = (this.#epochs = [...new Set(records.map(({ epoch }) => epoch))]);
    this.#records = bytesToBinary(
      struct(records.map(({ type, epoch, payload }) => [type, epochs.indexOf(epoch), vector24(payload)])),
    );
    this.#datagramSize = datagramSize;
  }

  toBurst(): Burst {
    const bytes = binaryToBytes(this.#records);
    const records = new Reader(bytes, 'flight').list(bytes, (item) => {
      const [type, epoch, payload] = [
        item.uint8() as ContentType,
        this.#epochs[item.uint8()],
        item.vector24(),
      ];
      return epoch ? [{ type, epoch, payload }] : [];
    });
    return { records: records.flat(), datagramSize: this.#datagramSize };
  }
}
