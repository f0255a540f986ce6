import { binaryToBytes, bytesToBinary } from '../base/bytes.js';
import { struct } from '../codec/writer.js';
import type { Aead, Mask } from '../crypto/provider.js';
import { readInnerPlaintext } from './codec.js';
import type { Content } from './record.js';

/** Shared by all sessions: it is filled and used within one synchronous call. */
const nonce = new Uint8Array(12);

/** The record protection of RFC 8446 §5.2, which TLS 1.3 and DTLS 1.3 use under different headers. */
export class RecordCipher {
  readonly #aead: Aead;
  readonly #iv: string;

  constructor(aead: Aead, iv: Uint8Array) {
    this.#aead = aead;
    this.#iv = bytesToBinary(iv);
  }

  /** This is a getter, since a field would take memory in every session. */
  get tagSize(): number {
    return 16;
  }

  /** Fills `record` after its header, which is the additional data. Any room that is left over becomes padding. */
  seal(record: Uint8Array, headerSize: number, sequence: number, { type, payload }: Content): void {
    const header = record.subarray(0, headerSize);
    const padding = record.length - headerSize - payload.length - 1 - this.tagSize;
    const inner = padding > 0 ? struct(payload, type, new Uint8Array(padding)) : struct(payload, type);
    this.#aead.seal(this.#nonce(sequence), header, inner, record, headerSize);
  }

  open(header: Uint8Array, sequence: number, sealed: Uint8Array): Content | undefined {
    const inner = this.#aead.open(this.#nonce(sequence), header, sealed);
    return inner && readInnerPlaintext(inner);
  }

  /** The per-record nonce of RFC 8446 §5.3. */
  #nonce(sequence: number): Uint8Array {
    binaryToBytes(this.#iv, nonce);
    for (let at = 11, rest = sequence; rest > 0; at--, rest = Math.floor(rest / 256)) {
      nonce[at] = (nonce[at] ?? 0) ^ (rest % 256);
    }
    return nonce;
  }
}

/** The cipher of CCM_8, whose tag has 8 bytes. */
export class ShortTagCipher extends RecordCipher {
  override get tagSize(): number {
    return 8;
  }
}

/** What a dialect makes the protection of one epoch and direction from. */
export interface TrafficKeys {
  readonly cipher: RecordCipher;
  readonly mask: () => Mask;
  /** The Connection ID of this direction. It is boxed, since the peer can replace its own ID (RFC 9147 §9). */
  readonly route: { readonly id: Uint8Array };
  readonly firstSequence: number;
}
