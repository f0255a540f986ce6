import { equalBytes } from '../base/bytes.js';
import type { DropListener, DropReason } from '../base/drop.js';
import { DtlsError } from '../base/errors.js';
import { ContentType, type OpenRecord } from '../record/record.js';
import { Assembly } from './assembly.js';
import {
  decodeFragments,
  endsMessage,
  type Fragment,
  type HandshakeMessage,
  HandshakeType,
  nameOfMessage,
} from './message.js';

/** How far past the next message_seq a message may be queued, which is more than the longest flight. */
const MAX_AHEAD = 8;
/** Far more than any handshake has. Empty messages cost no bytes, so their number needs a bound of its own. */
const MAX_MESSAGES = 64;

export interface ReassemblerOptions {
  /** The message_seq of the first message. */
  readonly firstSequence: number;
  /** The epoch that the handshake begins in. */
  readonly epoch: number;
  /** The messages come whole and in order, with no message_seq of their own, as in TLS. */
  readonly isOrdered?: boolean | undefined;
  /**
   * Set after the handshake, where there is no transcript and no last message. A message that has been taken then no
   * longer counts towards the limits.
   */
  readonly isEndless?: boolean | undefined;
  /** The largest message, in bytes. */
  readonly maxMessage: number;
  /** The bytes of all messages together. */
  readonly maxTotal: number;
  /** Called with the message_seq of a message that the peer has sent again. */
  readonly onRepeat?: (sequence: number) => void;
  /** Whether the record with this number was sent in answer to our latest hello (RFC 6347 §4.2.1). */
  readonly answersLatestHello?: (recordSequence: number) => boolean;
}

export function messageTooLong(length: number, maxMessage: number): DtlsError {
  const problem = `The peer began a handshake message of ${length} bytes`;
  return new DtlsError('limit_exceeded', `${problem}, and limits.handshakeMessage is ${maxMessage}.`);
}

const leftOver = (type: number): DtlsError =>
  new DtlsError(
    'unexpected_message',
    `The peer sent more of the handshake behind its ${nameOfMessage(type)}.`,
  );

/** A message before a change of keys ends its record (RFC 8446 §5.1). */
function checkRecordBoundary(fragments: readonly Fragment[], name: 'finished' | 'key_update'): void {
  const last = fragments.find(({ type }) => type === HandshakeType[name]);
  if (last && fragments.some(({ sequence }) => sequence > last.sequence)) throw leftOver(last.type);
}

/** Turns the handshake and ChangeCipherSpec records of one handshake into whole messages, in order. */
export class Reassembler {
  readonly #options: ReassemblerOptions;
  readonly #queued = new Map<number, { readonly epoch: number; readonly assembly: Assembly }>();
  #next: number;
  #allocated = 0;
  /** The newest epoch that the peer has announced with a ChangeCipherSpec. */
  #announced: number;
  /** The last message, if it was a HelloVerifyRequest. */
  #challenge: Uint8Array | undefined;

  constructor(options: ReassemblerOptions) {
    this.#options = options;
    this.#next = options.firstSequence;
    this.#announced = options.epoch;
  }

  get isEmpty(): boolean {
    return this.#queued.size === 0;
  }

  /**
   * Returns `true` for a handshake record of which nothing had to be dropped. Throws `limit_exceeded` before it
   * allocates for a message that passes a limit.
   */
  add({ type, epoch, sequence, payload }: OpenRecord, onDrop: DropListener): boolean {
    if (type === ContentType.changeCipherSpec) {
      if (payload.length === 1 && payload[0] === 1) this.#announced = Math.max(this.#announced, epoch + 1);
      else onDrop('malformed');
    }
    if (type !== ContentType.handshake) return false;
    const fragments = decodeFragments(payload);
    if (fragments === undefined) onDrop('malformed');
    if (fragments && epoch > 0) {
      checkRecordBoundary(fragments, this.#options.isEndless ? 'key_update' : 'finished');
    }
    let isKept = fragments !== undefined;
    for (const fragment of fragments ?? []) {
      if (this.#refusesCookie(fragment, sequence)) this.#next = fragment.sequence;
      // Both sides began a renegotiation at once, and the server's HelloRequest, its message 0, was lost.
      if (
        epoch > 0 &&
        this.#next === 0 &&
        fragment.type === HandshakeType.server_hello &&
        !this.#options.isOrdered
      ) {
        this.#next = Math.min(fragment.sequence, 1);
      }
      const refusal = this.#addFragment(
        this.#options.isOrdered ? { ...fragment, sequence: this.#next } : fragment,
        epoch,
      );
      if (refusal) onDrop(refusal);
      isKept &&= !refusal;
    }
    return isKept;
  }

  /**
   * Returns the next message, if it is whole. ChangeCipherSpec has no message_seq (RFC 6347 §4.2.5), so its order is
   * kept here: a message of the next epoch waits until that epoch has been announced. The epochs of 1.3 are higher, and
   * do not wait. Throws if anything follows Finished under the same keys, since Finished ends the peer's handshake.
   */
  take(): HandshakeMessage | undefined {
    const entry = this.#queued.get(this.#next);
    if (!entry?.assembly.complete) return undefined;
    if (entry.epoch === this.#options.epoch + 1 && entry.epoch > this.#announced) return undefined;
    this.#queued.delete(this.#next);
    const { type, body } = entry.assembly;
    if (type === HandshakeType.finished && this.#hasQueued(entry.epoch)) throw leftOver(type);
    if (this.#options.isEndless) this.#allocated -= body.length;
    this.#challenge = type === HandshakeType.hello_verify_request ? body : undefined;
    return { type, sequence: this.#next++, epoch: entry.epoch, body };
  }

  #hasQueued(epoch: number): boolean {
    return [...this.#queued.values()].some((entry) => entry.epoch === epoch);
  }

  /**
   * Whether the server has answered our cookie with another cookie. Some stateless servers number every
   * HelloVerifyRequest 0, so such an answer looks like a repeat and is not. A late answer to our first hello does count
   * as a repeat, even with another cookie: the server may have accepted the cookie that we sent, and a new hello would
   * then split the transcripts.
   */
  #refusesCookie({ type, sequence, bytes, length }: Fragment, recordSequence: number): boolean {
    if (type !== HandshakeType.hello_verify_request || bytes.length < length || sequence >= this.#next) {
      return false;
    }
    return (
      this.#challenge !== undefined &&
      !equalBytes(bytes, this.#challenge) &&
      this.#options.answersLatestHello?.(recordSequence) === true
    );
  }

  #addFragment(fragment: Fragment, epoch: number): DropReason | undefined {
    const { sequence } = fragment;
    if (sequence < this.#next) {
      if (endsMessage(fragment)) this.#options.onRepeat?.(sequence);
      return undefined;
    }
    let entry = this.#queued.get(sequence);
    const { isEndless, firstSequence } = this.#options;
    const last = Math.min(this.#next + MAX_AHEAD, isEndless ? Infinity : firstSequence + MAX_MESSAGES - 1);
    if (sequence > last || epoch < (entry?.epoch ?? 0)) return 'unexpected';
    // The newer of two conflicting fragments wins, so that a stray fragment cannot block the real message.
    if (entry?.epoch !== epoch || !entry.assembly.fits(fragment)) {
      const excess = this.#excess(fragment.length);
      // Only the message that is due next fails the handshake by its size, so that a stray fragment cannot.
      if (excess && sequence === this.#next) throw excess;
      if (excess) return 'overflow';
      // Nothing is refunded: delivered messages live on in the transcript.
      this.#allocated += fragment.length;
      entry = { epoch, assembly: new Assembly(fragment) };
      this.#queued.set(sequence, entry);
    }
    entry.assembly.add(fragment);
    return undefined;
  }

  #excess(length: number): DtlsError | undefined {
    const { maxMessage, maxTotal } = this.#options;
    if (length > maxMessage) return messageTooLong(length, maxMessage);
    if (this.#allocated + length > maxTotal) {
      const problem = `The peer's handshake messages take more than ${maxTotal} bytes`;
      return new DtlsError('limit_exceeded', `${problem}, their share of limits.handshakeBuffer.`);
    }
    return undefined;
  }
}
