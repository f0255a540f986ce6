import type { OperatorFunction } from 'rxjs';
import { isCloseNotify } from '../lib/messages/alert.js';
import type { Burst } from '../lib/record/epoch.js';
import { ContentType } from '../lib/record/record.js';
import type { SendOptions } from '../lib/base/sctp.js';
import type { SctpControl } from '../transports/common/link.js';
import { operate } from './internal/plumbing/operate.js';

export interface SctpMessage {
  readonly data: Uint8Array;
  readonly options?: SendOptions | undefined;
}

/**
 * What `sealRecords` and `packRecords` are to UDP, for RFC 6083. Emits each record as a message of its own, and
 * between them tells the association when to drain and which key to use. An SCTP-AUTH key has the number of its
 * epoch. Completes and errors with its source.
 *
 * @example
 * bursts.pipe(fragment(), sealForSctp(link.sctp)).subscribe(({ data, options }) => link.send(data, peer, options));
 */
export function sealForSctp(
  sctp: Pick<SctpControl, 'drain' | 'useKey'>,
): OperatorFunction<Burst, SctpMessage> {
  return operate((subscriber) => ({
    next({ records }) {
      let hasChanged = false;
      for (const record of records) {
        const changes = record.type === ContentType.changeCipherSpec;
        // §4.7 and §4.9.
        if (changes || isCloseNotify(record)) sctp.drain();
        // §4.8 allows it as late as Finished. Here, no chunk under the old key is left to be retransmitted to a
        // peer that has already retired it.
        if (changes) sctp.useKey(record.epoch.number + 1);
        hasChanged ||= changes;
        subscriber.next({ data: record.epoch.seal(record), options: record.options });
      }
      // The peer would have to hold whatever overtook Finished, and its room for that is bounded.
      if (hasChanged) sctp.drain();
    },
  }));
}
