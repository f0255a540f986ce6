import { binaryToBytes, bytesToBinary } from '../base/bytes.js';
import { struct } from '../codec/writer.js';
import type { Aead, Mask } from '../crypto/provider.js';
import { readInnerPlaintext } from './codec.js';
import type { Content } from './record.js';

/** That of every suite that we have in 1.3. With it, a record always has the 16 bytes that its mask needs. */
export const TAG_SIZE = 16;

/** Shared by all sessions: it is filled and used within one synchronous call. */
const nonce = new Uint8Array(12);

/** The protection of RFC 8446 §5.2, under whichever header. */
export class RecordCipher {
  readonly #aead: Aead;
  readonly #iv: string;

  constructor(aead: Aead, iv: Uint8Array) {
    this.#aead = aead;
    this.#iv = bytesToBinary(iv);
  }

  /** Fills `record` behind the header, which is the additional data. */
  seal(record: Uint8Array, headerSize: number, sequence: number, { type, payload }: Content): void {
    const header = record.subarray(0, headerSize);
    this.#aead.seal(this.#nonce(sequence), header, struct(payload, type), record, headerSize);
  }

  open(header: Uint8Array, sequence: number, sealed: Uint8Array): Content | undefined {
    const inner =
      sealed.length < TAG_SIZE ? undefined : this.#aead.open(this.#nonce(sequence), header, sealed);
    return inner && readInnerPlaintext(inner);
  }

  /** §5.3. */
  #nonce(sequence: number): Uint8Array {
    binaryToBytes(this.#iv, nonce);
    for (let at = 11, rest = sequence; rest > 0; at--, rest = Math.floor(rest / 256)) {
      nonce[at] = (nonce[at] ?? 0) ^ (rest % 256);
    }
    return nonce;
  }
}

/** What a dialect makes the protection of one epoch and direction from. */
export interface TrafficKeys {
  readonly cipher: RecordCipher;
  readonly mask: () => Mask;
  /** The Connection ID of this direction. The peer can replace its own (RFC 9147 §9). */
  readonly route: { readonly id: Uint8Array };
  readonly firstSequence: number;
}
