import { binaryToBytes, bytesToBinary, EMPTY } from '../base/bytes.js';
import { checkExport, type Exporter } from '../crypto/exporter.js';
import type { KeySchedule } from './key-schedule.js';

/** RFC 8446 §7.5. */
export class Exporter13 implements Exporter {
  readonly #schedule: KeySchedule;
  readonly #secret: string;

  constructor(schedule: KeySchedule, secret: Uint8Array) {
    this.#schedule = schedule;
    this.#secret = bytesToBinary(secret);
  }

  export(length: number, label: string, context = EMPTY): Uint8Array {
    const schedule = this.#schedule;
    checkExport({ length, label, context }, { length: 255 * schedule.size, label: 249 });
    return schedule.expand(
      schedule.derive(binaryToBytes(this.#secret), label),
      'exporter',
      schedule.hash(context),
      length,
    );
  }
}
