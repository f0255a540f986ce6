import type { DropListener } from '../drop.js';
import { DtlsError } from '../errors.js';
import { ContentType, type OpenRecord } from '../record/record.js';
import { Assembly } from './assembly.js';
import { decodeFragments, endsMessage, type Fragment, type HandshakeMessage } from './message.js';

/** How far past the next message one may be queued: more than the longest flight. */
const MAX_AHEAD = 8;
/** Far more than any handshake has. Empty messages cost no bytes, so their number needs a bound of its own. */
const MAX_MESSAGES = 64;

export interface ReassemblerOptions {
  /** The message_seq of the first message. */
  readonly firstSequence: number;
  /** The largest message, in bytes. */
  readonly maxMessage: number;
  /** The bytes of all messages together. */
  readonly maxTotal: number;
  /** The peer sent this message again. */
  readonly onRepeat: (sequence: number) => void;
  readonly onDrop: DropListener;
}

/** Turns the handshake and ChangeCipherSpec records of one handshake into whole messages, in order. */
export class Reassembler {
  readonly #options: ReassemblerOptions;
  readonly #queued = new Map<number, { readonly epoch: number; readonly assembly: Assembly }>();
  #next: number;
  #allocated = 0;
  /** The newest epoch that the peer has announced with a ChangeCipherSpec. */
  #announced = 0;

  constructor(options: ReassemblerOptions) {
    this.#options = options;
    this.#next = options.firstSequence;
  }

  /** Throws `limit_exceeded` before it allocates for a message that passes a limit. */
  add({ type, epoch, payload }: OpenRecord): void {
    if (type === ContentType.changeCipherSpec) {
      if (payload.length === 1 && payload[0] === 1) this.#announced = Math.max(this.#announced, epoch + 1);
      else this.#options.onDrop('malformed');
    } else if (type === ContentType.handshake) {
      const fragments = decodeFragments(payload);
      if (fragments === undefined) this.#options.onDrop('malformed');
      for (const fragment of fragments ?? []) this.#addFragment(fragment, epoch);
    }
  }

  /**
   * The next message, if it is whole. ChangeCipherSpec has no message_seq (RFC 6347 §4.2.5), so its place
   * is kept here: a message waits until its epoch has been announced.
   */
  take(): HandshakeMessage | undefined {
    const entry = this.#queued.get(this.#next);
    if (!entry?.assembly.complete || entry.epoch > this.#announced) return undefined;
    this.#queued.delete(this.#next);
    return {
      type: entry.assembly.type,
      sequence: this.#next++,
      epoch: entry.epoch,
      body: entry.assembly.body,
    };
  }

  #addFragment(fragment: Fragment, epoch: number): void {
    const { sequence } = fragment;
    if (sequence < this.#next) {
      if (endsMessage(fragment)) this.#options.onRepeat(sequence);
      return;
    }
    let entry = this.#queued.get(sequence);
    const last = Math.min(this.#next + MAX_AHEAD, this.#options.firstSequence + MAX_MESSAGES - 1);
    if (sequence > last || epoch < (entry?.epoch ?? 0)) {
      this.#options.onDrop('unexpected');
      return;
    }
    // The newer of two conflicting fragments wins, so that a stray one cannot block the real message.
    if (entry?.epoch !== epoch || !entry.assembly.fits(fragment)) {
      this.#charge(fragment.length);
      entry = { epoch, assembly: new Assembly(fragment) };
      this.#queued.set(sequence, entry);
    }
    entry.assembly.add(fragment);
  }

  /** Nothing is refunded: delivered messages live on in the transcript. */
  #charge(length: number): void {
    const { maxMessage, maxTotal } = this.#options;
    this.#allocated += length;
    if (length > maxMessage) {
      const problem = `The peer began a handshake message of ${length} bytes`;
      throw new DtlsError('limit_exceeded', `${problem}, and limits.handshakeMessage is ${maxMessage}.`);
    }
    if (this.#allocated > maxTotal) {
      const problem = `The peer's handshake messages take more than ${maxTotal} bytes`;
      throw new DtlsError('limit_exceeded', `${problem}, their share of limits.handshakeBuffer.`);
    }
  }
}
