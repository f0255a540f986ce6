import type { OperatorFunction } from 'rxjs';
import type { Burst } from '../../lib/record/epoch.js';
import { type SctpMessage, sealInTurn } from '../../lib/session/sealing.js';
import type { SctpControl } from '../../transports/common/link.js';
import { operate } from '../util/operate.js';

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
      for (const message of sealInTurn(records, sctp)) subscriber.next(message);
    },
  }));
}
