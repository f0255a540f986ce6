import type { Observable, OperatorFunction } from 'rxjs';
import type { Address } from '../../lib/base/address.js';
import { DEFAULT_LIMITS } from '../../lib/options/limits.js';
import type { ReadKeys } from '../../lib/record/epoch.js';
import type { OpenRecord } from '../../lib/record/record.js';
import { StreamReader } from '../../lib/stream/stream-reader.js';
import type { Datagram } from '../../transports/common/link.js';
import { operate } from '../util/operate.js';

export interface OpenStreamOptions {
  readonly keys: Observable<ReadKeys>;
  /** While its latest value is `true`, records wait: for keys that a hook still holds up, or for their reader. */
  readonly held?: Observable<boolean> | undefined;
  /** The largest handshake message. Default: 64 KiB. */
  readonly handshakeMessage?: number | undefined;
}

/**
 * What `decodeRecords` and `openRecords` are to datagrams, for TLS. Frames records from a byte stream that is cut
 * anywhere, decrypts them, and emits each handshake message whole. Errors at the first bad record. Completes
 * and errors with its source, but only after the records that wait.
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
