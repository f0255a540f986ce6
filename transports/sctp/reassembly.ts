import { DtlsError } from '../../lib/base/errors.js';
import type { Piece } from './association.js';

/** The largest DTLS record, with its header (RFC 6083 §4.1). */
const MAX_MESSAGE = 18_445;

const laneOf = (stream: number, unordered: boolean): number => 2 * stream + Number(unordered);

/** Joins partial deliveries. Pieces may interleave between streams, and between ordered and unordered messages. */
export class Reassembly {
  readonly #begun = new Map<number, Uint8Array>();

  /** Gives the message once it is whole. Throws if it is larger than any record. */
  add({ data, info, last }: Piece): Uint8Array | undefined {
    const lane = laneOf(info.stream, info.unordered);
    const start = this.#begun.get(lane);
    const length = (start?.length ?? 0) + data.length;
    if (length > MAX_MESSAGE) {
      throw new DtlsError(
        'transport_failed',
        `The peer sent an SCTP message of more than ${MAX_MESSAGE} bytes, which cannot be a DTLS record.`,
      );
    }
    let joined = data;
    if (start) {
      joined = new Uint8Array(length);
      joined.set(start);
      joined.set(data, start.length);
    }
    if (last) this.#begun.delete(lane);
    else this.#begun.set(lane, joined);
    return last ? joined : undefined;
  }

  discard(stream: number): void {
    for (const unordered of [false, true]) this.#begun.delete(laneOf(stream, unordered));
  }
}
