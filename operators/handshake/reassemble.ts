import { noop, type OperatorFunction } from 'rxjs';
import type { DropListener } from '../../lib/base/drop.js';
import type { HandshakeMessage } from '../../lib/messages/message.js';
import { Reassembler, type ReassemblerOptions } from '../../lib/messages/reassembler.js';
import { bufferShares, DEFAULT_LIMITS } from '../../lib/options/limits.js';
import type { OpenRecord } from '../../lib/record/record.js';
import { operate } from '../util/operate.js';

/** The options of {@link reassemble}. */
export interface ReassembleOptions {
  /** The message_seq of the first message. Default: 0. */
  readonly firstSequence?: number | undefined;
  /** The epoch of the first message. Default: 0. */
  readonly epoch?: number | undefined;
  /**
   * Set it if the records come from {@link openStream}, which emits each message whole and in order. Default: `false`.
   */
  readonly ordered?: boolean | undefined;
  /** The largest message, in bytes. Default: 64 KiB. */
  readonly handshakeMessage?: number | undefined;
  /** How many bytes all messages may take together. Default: 96 KiB. */
  readonly maxTotal?: number | undefined;
  /** Told the message_seq of a message that was emitted before and has come again. */
  readonly onRepeat?: ((sequence: number) => void) | undefined;
  /** Told the reason for each record or fragment that is dropped. */
  readonly onDrop?: DropListener | undefined;
  /** @internal */
  readonly answersLatestHello?: ReassemblerOptions['answersLatestHello'];
  /** @internal Told of each record whose fragments have all been kept, which an ACK may thus name. */
  readonly onKept?: (record: OpenRecord) => void;
}

/**
 * Emits each handshake message once, whole and in order, however its fragments were cut, repeated or
 * reordered (RFC 6347 §4.2.2, §4.2.3). A message of a new epoch waits for its ChangeCipherSpec. Other
 * records are ignored. Completes with its source, and errors with `limit_exceeded` as soon as the peer
 * announces too much.
 *
 * @example
 * records.pipe(reassemble({ onRepeat: (sequence) => repeats.next(sequence) }));
 */
export function reassemble(options: ReassembleOptions = {}): OperatorFunction<OpenRecord, HandshakeMessage> {
  return operate((subscriber) => {
    const reassembler = new Reassembler({
      firstSequence: options.firstSequence ?? 0,
      epoch: options.epoch ?? 0,
      isOrdered: options.ordered,
      maxMessage: options.handshakeMessage ?? DEFAULT_LIMITS.handshakeMessage,
      maxTotal: options.maxTotal ?? bufferShares(DEFAULT_LIMITS).messages,
      onRepeat: options.onRepeat,
      answersLatestHello: options.answersLatestHello,
    });
    return {
      next(record) {
        if (reassembler.add(record, options.onDrop ?? noop)) options.onKept?.(record);
        for (let message; (message = reassembler.take());) subscriber.next(message);
      },
    };
  });
}
