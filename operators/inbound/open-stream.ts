import type { Observable, OperatorFunction } from 'rxjs';
import type { Address } from '../../lib/base/address.js';
import { DEFAULT_LIMITS } from '../../lib/options/limits.js';
import type { ReadKeys } from '../../lib/record/epoch.js';
import type { OpenRecord } from '../../lib/record/record.js';
import { StreamReader } from '../../lib/stream/stream-reader.js';
import type { Datagram } from '../../transports/common/link.js';
import { operate } from '../util/operate.js';

/** The options of {@link openStream}. */
export interface OpenStreamOptions {
  /** The keys to read with. Each value replaces the value before it. */
  readonly keys: Observable<ReadKeys>;
  /**
   * Pauses the reading while its latest value is `true`. Use it while a hook delays the next keys, or while the reader
   * of the records is busy.
   */
  readonly held?: Observable<boolean> | undefined;
  /** The largest handshake message, in bytes. Default: 64 KiB. */
  readonly handshakeMessage?: number | undefined;
}

/**
 * Takes the place of {@link decodeRecords} and {@link openRecords} in TLS. It finds the records in a byte stream that
 * may be cut anywhere, decrypts them, and emits them. Each handshake message comes whole, with the 12-byte header of
 * DTLS. The first bad record is an error, such as `bad_record`. Completes and errors with its source, but only after
 * the records that still wait.
 *
 * @example
 * link.datagrams.pipe(openStream({ keys }), reassemble({ ordered: true }));
 */
export function openStream(options: OpenStreamOptions): OperatorFunction<Datagram, OpenRecord> {
  const { keys, held, handshakeMessage = DEFAULT_LIMITS.handshakeMessage } = options;

  return operate((subscriber) => {
    const reader = new StreamReader(handshakeMessage);
    const error = (cause: unknown): void => subscriber.error(cause);
    let peer: Address | undefined;
    let end: (() => void) | undefined;
    let isHeld = false;
    let isReading = false;

    function read(): void {
      if (isReading) return;
      isReading = true;
      try {
        for (let record; !isHeld && !subscriber.closed && (record = peer && reader.take(peer));) {
          subscriber.next(record);
        }
        if (!isHeld) end?.();
      } catch (cause) {
        error(cause);
      }
      isReading = false;
    }

    function hold(value: boolean): void {
      isHeld = value;
      read();
    }

    function finish(how: () => void): void {
      end = how;
      read();
    }

    subscriber.add(keys.subscribe({ next: (update) => (reader.keys = update), error }));
    subscriber.add(held?.subscribe({ next: hold, error }));

    return {
      next({ data, from }) {
        peer = from;
        reader.push(data);
        read();
      },
      error: (cause) => finish(() => error(cause)),
      complete: () => finish(() => subscriber.complete()),
    };
  });
}
